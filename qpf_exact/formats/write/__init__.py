"""These modules write any model as one of our model files."""
