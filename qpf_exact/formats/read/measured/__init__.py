"""Readers of measured data: plain columns, and the files of a Quantum Design MPMS magnetometer."""
