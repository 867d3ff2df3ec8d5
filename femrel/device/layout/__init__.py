"""A user's own layout."""
