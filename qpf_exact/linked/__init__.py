"""The fast route: linked clusters by isomorphism class. docs/method.md has the method and its proofs."""
