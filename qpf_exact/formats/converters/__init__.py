"""Other libraries' Hamiltonians as models. None of those libraries is imported."""
