"""[variation]: process scatter."""
