"""Fitting a model to measured data. All of it is in floating point, and every result is an estimate."""
