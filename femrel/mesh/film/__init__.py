"""A film as polygons, before it is meshed: its bodies, its anchors and its flaws of drawing."""
