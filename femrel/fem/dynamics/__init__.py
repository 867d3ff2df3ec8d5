"""The motion under a pulse."""
