"""These modules translate the input and output files of other programs into our model files."""
