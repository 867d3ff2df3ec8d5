"""[life]: reliability over time."""
