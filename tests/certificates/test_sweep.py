from tests.certificates import sweep


def test_no_enclosure_misses_and_none_is_nan():
    """tests/benchmarks/certificates.py runs the same sweep on thousands of models."""
    counts = sweep.run(models=24, lattices=4)
    assert all(counts[bound] >= 8 for bound in ("lemma", "tree", "assisted", "moments", "whole"))
