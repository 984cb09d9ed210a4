"""These modules expand about free spins in a field, where the rest of the engine expands about no field."""
