"""The checking mode, which confirms a run's counts, weights and route by independent means."""
