"""What a design's failure probability is made of, and what it leaves out."""
