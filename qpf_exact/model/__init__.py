"""Exact numbers, local operators, models, lattices and named Hamiltonians."""
