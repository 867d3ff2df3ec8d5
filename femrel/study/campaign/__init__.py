"""A study's [sweep] and [search]."""
