"""These modules expand the correlator of two operators in imaginary time; see docs/proofs/dynamics.md."""
