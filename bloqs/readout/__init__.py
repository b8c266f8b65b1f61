"""Turning the evolved state into a price."""
