"""These modules give the series that are exact in a field whose moment commutes with H."""
