"""Hypothesis strategies for small models, as the (dims, terms) that Model and tests.reference both take."""

import functools
import itertools
import math
from fractions import Fraction

import numpy as np
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

_SCALES = [Fraction(text) for text in ("1", "-1", "2", "1/2", "-1/3", "3/4", "5/7")]


def seeded(examples):
    """Settings for a quick property test that draws the same examples in every run."""
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


@st.composite
def dims_and_terms(
    draw, *, max_sites=5, max_terms=6, max_dimension=48, local_dims=(2, 3), widths=(2, 1, 3), real=False
):
    """Small Hermitian models with Gaussian-rational entries. Shrinks towards one term on two qubits.

    Terms have a number of sites from `widths`, in any order; sets of sites repeat, and sites may be idle.
    A matrix is dense, a sum of a few Pauli strings, or an earlier one, perhaps rescaled.
    """
    dims = [draw(st.sampled_from(local_dims)) for _ in range(max(2, min(widths)))]
    kinds = draw(st.sampled_from([local_dims[:1], local_dims]))
    for _ in range(draw(st.integers(0, max(0, max_sites - len(dims))))):
        dim = draw(st.sampled_from(kinds))
        if math.prod(dims) * dim <= max_dimension:
            dims.append(dim)
    real = real or not draw(st.integers(0, 3))
    styles = draw(st.sampled_from([[pauli_sums], [dense_matrices], [pauli_sums, dense_matrices]]))
    terms, drawn = [], {}
    for _ in range(draw(st.integers(1, max_terms))):
        width = draw(st.sampled_from([width for width in widths if width <= len(dims)]))
        sites = tuple(draw(st.permutations(range(len(dims))))[:width])
        shape = tuple(dims[site] for site in sites)
        if shape in drawn and draw(st.booleans()):
            matrix = draw(st.sampled_from(drawn[shape]))
        else:
            matrix = draw(draw(st.sampled_from(styles))(shape, real=real))
            drawn.setdefault(shape, []).append(matrix)
        scale = draw(st.one_of(st.just(_SCALES[0]), st.sampled_from(_SCALES)))
        terms.append((sites, [[_entry(value, scale) for value in row] for row in matrix]))
    return dims, terms


@st.composite
def dense_matrices(draw, dims, *, real=False):
    """Hermitian arrays of small Gaussian integers, with any trace."""
    size = math.prod(dims)
    numbers = np.random.default_rng(draw(st.integers(0, 999)))  # one draw, where a 27×27 matrix has 729
    square = numbers.integers(-2, 3, (size, size)) + (not real) * 1j * numbers.integers(-2, 3, (size, size))
    return np.triu(square, 1) + np.triu(square, 1).conj().T + np.diag(square.diagonal().real)


@st.composite
def pauli_sums(draw, dims, *, real=False):
    """Sums of a few strings of 1, Z, X and Y, or of their tridiagonal kin on larger sites."""
    same_letter = [letter * len(dims) for letter in "ZXY"]
    strings = [*same_letter, *map("".join, itertools.product("ZXY1", repeat=len(dims)))]
    strings = [string for string in strings if not (real and string.count("Y") % 2)]
    symmetric = [string for string in same_letter if string in strings]
    if draw(st.integers(0, 3)) == 3:  # Heisenberg and XXZ forms, whose symmetries invite pruning
        parts = [(string, draw(st.integers(1, 2)) if "Z" in string else 1) for string in symmetric]
    else:
        pools = st.one_of(st.sampled_from(symmetric), st.sampled_from(strings))
        parts = draw(st.lists(st.tuples(pools, st.sampled_from([1, -1, 2, 3])), min_size=1, max_size=3))
    return sum(factor * functools.reduce(np.kron, map(_letter, string, dims)) for string, factor in parts)


def _letter(name, dim):
    up = np.eye(dim, k=1)
    letters = {"1": np.eye(dim), "X": up + up.T, "Y": 1j * (up.T - up)}
    return np.diag(np.arange(dim - 1, -dim, -2)) if name == "Z" else letters[name]


def _entry(value, scale):
    """A Gaussian integer times a Fraction, as the plainest type that holds it exactly."""
    real, imaginary = int(value.real) * scale, int(value.imag) * scale
    if not imaginary:
        return int(real) if real.denominator == 1 else real
    if scale.denominator in (1, 2, 4):
        return complex(real, imaginary)
    import sympy

    return sympy.Rational(real) + sympy.I * sympy.Rational(imaginary)
