"""The gas round a structure: squeeze films under and over it, and drag in the gaps beside it."""
