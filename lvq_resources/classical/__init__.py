"""Classical prices, and the cost of the classical methods."""
