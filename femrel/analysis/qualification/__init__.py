"""[qualification]: one shock in each of the six directions, and a verdict. Start with compute.py."""
