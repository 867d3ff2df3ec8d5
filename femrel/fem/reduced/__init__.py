"""Reduced-order models: a structure confined to a few shapes, which is what makes tables and pulses fast."""
