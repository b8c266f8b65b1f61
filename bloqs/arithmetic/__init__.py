"""Reversible logic and fixed-point arithmetic."""
