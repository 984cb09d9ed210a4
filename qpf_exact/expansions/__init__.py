"""Series as values, and the quantities that they can be of."""
