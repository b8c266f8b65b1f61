"""Choosing every size and precision, and accounting for the error that each leaves."""
