"""This way of weighing in a field follows the flips of the spins, and forms no matrix of a whole cluster."""
