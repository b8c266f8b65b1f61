"""Time evolution by qubitisation and generalised quantum signal processing."""
