"""Two ways of weighing that are made for the spin-1/2 Heisenberg model."""
