"""Certificates: finding a bound's witnesses, the stored file, and the verifier."""
