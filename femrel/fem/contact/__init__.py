"""Frictionless obstacles: the points that can touch, steady contact, and pulling a contact open."""
