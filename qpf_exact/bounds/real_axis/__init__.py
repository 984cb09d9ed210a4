"""Bounds on log Z per site of an infinite lattice at any real β. See docs/proofs/real-axis.md."""
