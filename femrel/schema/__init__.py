"""The study file's sections. Each key is declared once, with its type, bounds and meaning."""
