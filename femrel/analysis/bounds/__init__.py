"""95 % bounds on a design's results, from the uncertainty of the strength. Start with compute.py."""
