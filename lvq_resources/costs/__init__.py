"""Costs read from the pricing bloq: estimates, formulas and sweeps."""
