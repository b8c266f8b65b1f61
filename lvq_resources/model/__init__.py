"""The finance: assets, volatilities and payoffs, as frozen values."""
