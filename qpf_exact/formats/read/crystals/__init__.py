"""These modules turn a crystal structure into a model: its magnetic sites, and their classes of bonds."""
