"""The classical methods that the quantum cost is set against. `costs` is the way in."""
