"""Searches for witnesses. Floats guide them, and nothing here is trusted: the bounds decide."""
