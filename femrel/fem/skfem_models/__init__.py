"""The plate as scikit-fem meshes, bases and forms. Start with `plate_forms`, which holds the theory."""
