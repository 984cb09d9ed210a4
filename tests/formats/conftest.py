import pytest

from qpf_exact import series


@pytest.fixture
def same_series():
    """A function that says whether two models have the same series."""
    return lambda first, second, order=3, **options: (
        series(first, order, **options).coefficients == series(second, order, **options).coefficients
    )
