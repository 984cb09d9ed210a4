"""These modules turn the frequency moments of pairs of sites into dynamical series."""
