"""[proof]: a shock that every device takes before shipping. Start with compute.py."""
