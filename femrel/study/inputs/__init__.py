"""Reads the meshes, records and tables that a study names, before anything is solved."""
