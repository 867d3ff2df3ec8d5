"""[life]: reliability over time. Start with compute.py."""
