"""Block encodings, from one register's position up to the whole Hamiltonian."""
