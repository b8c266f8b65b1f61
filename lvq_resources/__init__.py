"""What it costs to price an option under local volatility on a quantum computer."""
