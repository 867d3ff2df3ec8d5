"""Plate and beam elements, and the joints between them."""
