"""[variation]: how process scatter changes a design's risk and yield. Start with compute.py."""
