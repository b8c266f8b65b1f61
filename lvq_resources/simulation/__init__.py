"""The price that the quantum algorithm gives, gate by gate or by matrices."""
