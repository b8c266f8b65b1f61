"""State preparation. Each bloq is a unitary that is applied to |0⟩."""
