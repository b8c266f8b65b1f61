"""Seeded contracts whose prices are known by construction.

No price here uses the toolkit's code. `contracts.py` lists the kinds and chooses ε, and
`test_oracles.py` holds the prices against simulations and second formulas.
"""

from tests.constructed.contracts import KINDS, SEEDS, Constructed, constructed_contract

__all__ = ["KINDS", "SEEDS", "Constructed", "constructed_contract"]
