"""Stress and failure probability at each level of [shock]. Start with compute.py."""
