"""Measured shocks and stress tables."""
