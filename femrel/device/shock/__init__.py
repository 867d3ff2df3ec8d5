"""From a model and a shock to stresses and risks at each level."""
