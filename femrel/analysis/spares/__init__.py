"""[repair], and a design's risk against its number of spares. Start with compute.py."""
