"""One executable check for each step of each proof. Run `python -m proofs_checks` for the report."""
