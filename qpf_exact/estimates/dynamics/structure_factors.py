"""`spectrum` and `zone_map`: estimates of S(q, ω) along a path, and of S(q) over a plane."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qpf_exact.errors import InputError, LimitError
from qpf_exact.estimates.dynamics.fractions import continued, line_shapes, recurrence, resummed
from qpf_exact.estimates.dynamics.moments import FourierMoments, of_relaxation
from qpf_exact.estimates.dynamics.zone import Floats, path_through, read_points, reciprocal
from qpf_exact.estimates.temperatures import checked_points
from qpf_exact.expansions.dynamics.value import Correlator
from qpf_exact.model.finite import Description
from qpf_exact.model.syntax.conversion import to_scalar
from qpf_exact.model.syntax.messages import quoted

_FREQUENCIES, _WIDTHS_SHOWN, _RESOLUTION = 301, 3.5, 0.004
_LEAST_MOMENT = 1e-290
_LEAST_ORDER, _MOST_MAP_POINTS, _MAP_ROWS_AT_ONCE = 4, 1000, 4096


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum:
    """A Spectrum is an estimate of the dynamical structure factor S(q, ω) per site, along a path.

    Attributes:
        description: The Hamiltonian, the geometry and the moment, in words.
        operators: What is correlated, in words.
        order: The order of the series that it rests on.
        temperature: T, in the unit of the couplings.
        wave_vectors: The wave vectors (points, directions), in reciprocal lattice units.
        distances: How far along the path each of them is.
        corners: The label and the distance of each corner of the path.
        frequencies: The energy transfers ω, in the unit of the couplings.
        resolution: The half width of the Lorentzian by which each line is broadened.
        intensities: The estimates (points, frequencies) of S(q, ω), whose integral over ω is S(q).
        static: The estimate of S(q) at each wave vector.
        susceptibility: The estimate of χ(q) at each wave vector.
        changes: At each wave vector, ∫|ΔS| dω / ∫S dω when two orders are dropped. It is no bound.

    Example:
        >>> from qpf_exact import correlator, named_model
        >>> spectrum(correlator(named_model("heisenberg", lattice="chain"), 6), 2, points=5).intensities.shape
        (5, 301)
    """

    description: Description
    operators: str
    order: int
    temperature: float
    wave_vectors: Floats
    distances: Floats
    corners: tuple[tuple[str, float], ...]
    frequencies: Floats
    resolution: float
    intensities: Floats
    static: Floats
    susceptibility: Floats
    changes: Floats

    def __repr__(self) -> str:
        return f"<Spectrum at T = {self.temperature:g} along {' '.join(name for name, _ in self.corners)}>"


@dataclass(frozen=True, eq=False, repr=False)
class ZoneMap:
    """A ZoneMap is an estimate of the equal-time structure factor S(q) per site, over a plane or a line.

    Attributes:
        description: The Hamiltonian, the geometry and the moment, in words.
        operators: What is correlated, in words.
        order: The order of the series that it rests on.
        temperature: T, in the unit of the couplings.
        vectors: The lattice vectors in space.
        axes: The one or two directions of the map, at right angles, in reciprocal lattice units.
        steps: For each axis, its multiples at which S(q) is given.
        static: The estimates of S(q), with one index for each axis.
        changes: By how much each estimate moves when two orders are dropped. It is no bound.

    Example:
        >>> from qpf_exact import correlator, named_model
        >>> zone_map(correlator(named_model("heisenberg", lattice="square"), 4), 2, points=5).static.shape
        (5, 5)
    """

    description: Description
    operators: str
    order: int
    temperature: float
    vectors: Floats
    axes: Floats
    steps: Floats
    static: Floats
    changes: Floats

    def __repr__(self) -> str:
        return f"<ZoneMap at T = {self.temperature:g} of {self.static.size} wave vectors>"


def spectrum(
    correlator: Correlator,
    temperature: Any,
    *,
    path: Any = None,
    points: int = 121,
    frequencies: Any = None,
    resolution: Any = None,
) -> Spectrum:
    """Estimate S(q, ω) along a path in the Brillouin zone, by a continued fraction. Nothing is proven.

    Args:
        correlator: The exact series, with A = B and no symbols left.
        temperature: T, in the unit of the couplings.
        path: The corners: names such as "G K M G", wave vectors such as "0,0 1/2,0", or a list of either.
            By default it is the usual path of the lattice.
        points: About how many wave vectors lie along the path.
        frequencies: The energy transfers ω, in ascending order. By default they cover the spectrum.
        resolution: The half width of a Lorentzian that broadens each line; by default 0.4% of the top ω.

    Returns:
        The spectrum, with S(q) and χ(q) along the path. `plot` draws it.

    Example:
        >>> from qpf_exact import correlator, named_model
        >>> found = spectrum(correlator(named_model("heisenberg", lattice="chain"), 8), 2, path="X")
        >>> found, round(float(found.static[0]), 3)
        (<Spectrum at T = 2 along X>, 0.327)
    """
    moments = FourierMoments(correlator, temperature)
    if not correlator._is_diagonal:
        raise InputError("a spectrum needs one operator for both A and B; that of two need not be positive")
    if correlator.order < _LEAST_ORDER:
        raise InputError(f"a spectrum needs a correlator of order {_LEAST_ORDER} or more")
    if not any(each[2][0] for each in correlator._table.values()):
        raise LimitError(
            "the operator commutes with H, so all of S(q, ω) lies at ω = 0; a map of S(q) shows it"
        )
    if not moments.sizes[correlator.order // 2 * 2] > _LEAST_MOMENT:
        raise LimitError(
            "the temperature is so far above the couplings that the moments do not fit in floats"
        )
    route, unit = path_through(path, moments.vectors, checked_points(points)), moments.temperature
    terms = moments.of_spectrum(route.wave_vectors)
    relaxation, scale = of_relaxation(terms), float(moments.sizes[2] / moments.sizes[0])
    if frequencies is None:
        top = _WIDTHS_SHOWN * np.sqrt(scale) * unit
        frequencies = np.linspace(-min(top, 3 * unit), top, _FREQUENCIES)
    omega = _checked_frequencies(frequencies)
    width = (
        _RESOLUTION * (abs(omega).max() or unit)
        if resolution is None
        else _positive(resolution, "resolution")
    )
    x = np.maximum(omega / unit, -700)
    balance = np.divide(x, -np.expm1(-x), out=np.ones_like(x), where=x != 0)
    shapes = (
        _densities(relaxation[:, :length, :length], scale, moments.sizes[0], (omega + 1j * width) / unit)
        for length in (correlator.order + 1, correlator.order - 1)
    )
    intensities, rougher = (each * balance / unit for each in shapes)
    changes = abs(intensities - rougher).sum(axis=1) / np.maximum(abs(intensities).sum(axis=1), 1e-300)
    facts = correlator.description, correlator.operators, correlator.order, unit
    static, susceptibility = resummed(terms[:, 0]), resummed(relaxation[:, 0]) / unit
    return Spectrum(*facts, *route, omega, width, intensities, static, susceptibility, changes)


def _densities(relaxation: Floats, scale: float, size: float, frequencies: Any) -> Floats:
    """Return Tχ(q) times the normalised line shape at each wave vector."""
    length, fractions = relaxation.shape[1], []
    is_seen = relaxation[:, 0, 0] > 1e-10 * size
    for terms, seen in zip(relaxation, is_seen, strict=True):
        both = recurrence([row[: length - k] for k, row in enumerate(terms)], scale) if seen else ([], [])
        fractions.append(both)
    # Series of one length are summed together, which is far quicker than one by one.
    by_length: dict[int, list[Floats]] = {}
    for series in (each for both in fractions for side in both for each in side):
        by_length.setdefault(len(series), []).append(series)
    sums = {count: iter(resummed(np.array(rows)).tolist()) for count, rows in by_length.items()}
    full = [continued(*([next(sums[len(each)]) for each in side] for side in both)) for both in fractions]
    centres, widths = np.array(full).swapaxes(0, 1)
    return np.asarray(resummed(relaxation[:, 0])[:, None] * line_shapes(centres, widths, frequencies))


def zone_map(correlator: Correlator, temperature: Any, *, plane: Any = None, points: int = 101) -> ZoneMap:
    """Estimate the equal-time S(q) over a plane through q = 0, by Padé approximants. Nothing is proven.

    Args:
        correlator: The exact series, with no symbols left. If A ≠ B, the map is of the real part.
        temperature: T, in the unit of the couplings.
        plane: Two wave vectors that span the plane, as in "1,1,0 0,0,1". The map reaches as far as the longer
            of them in each direction. By default they lie along the first two reciprocal lattice vectors.
        points: The number of wave vectors along each axis.

    Returns:
        The map, which is a line for a chain. `plot` draws it.

    Example:
        >>> from qpf_exact import correlator, named_model
        >>> found = zone_map(correlator(named_model("heisenberg", lattice="chain"), 8), 2, points=5)
        >>> found.steps[0].tolist(), found.static.round(3).tolist()
        ([-1.0, -0.5, 0.0, 0.5, 1.0], [0.189, 0.327, 0.189, 0.327, 0.189])
    """
    moments = FourierMoments(correlator, temperature)
    dimension, basis = len(moments.vectors), reciprocal(moments.vectors)
    if checked_points(points) > _MOST_MAP_POINTS:
        raise LimitError(f"a map has at most {_MOST_MAP_POINTS} points along each axis, not {points}")
    zones = 1 if len(set(correlator._layout.positions)) == 1 else 2  # a basis repeats only in a larger zone
    given = np.eye(dimension)[:2] if plane is None else [q for _, q in read_points(plane, moments.vectors)]
    axes = np.array(given).reshape(-1, dimension)
    if len(axes) != min(2, dimension) or np.linalg.matrix_rank(axes) < len(axes):
        raise InputError(f"the plane of the map needs {min(2, dimension)} independent wave vector(s)")
    reach = np.linalg.norm(axes @ basis, axis=1).max() * (zones if plane is None else 1)
    if len(axes) == 2:
        one, other = axes @ basis
        axes[1] -= axes[0] * (one @ other) / (one @ one)
    steps = np.outer(reach / np.linalg.norm(axes @ basis, axis=1), np.linspace(-1, 1, points))
    grid = np.stack(np.meshgrid(*steps, indexing="ij"), axis=-1).reshape(-1, len(axes)) @ axes
    chunks = np.array_split(grid, -(-len(grid) // _MAP_ROWS_AT_ONCE))
    terms = np.concatenate([moments.of_spectrum(each, 1)[:, 0] for each in chunks])
    terms = terms.reshape(*[points] * len(axes), -1)
    static = resummed(terms)
    changes = abs(static - (resummed(terms[..., :-2]) if correlator.order > 1 else 0))
    facts = correlator.description, correlator.operators, correlator.order, moments.temperature
    return ZoneMap(*facts, moments.vectors, axes, steps, static, changes)


def _positive(given: Any, name: str) -> float:
    value = to_scalar(given, name)
    if value.imag or value.symbols() or not 0 < float(value.enclosure().real) < 1e100:
        raise InputError(f"the {name} must be a positive number below 1e100, not {quoted(given)}")
    return float(value.enclosure().real)


def _checked_frequencies(given: Any) -> Floats:
    try:
        omega = np.array(given, float)
    except (TypeError, ValueError, OverflowError):
        omega = np.zeros(0)
    if omega.ndim != 1 or not len(omega) or not np.isfinite(omega).all() or (np.diff(omega) <= 0).any():
        raise InputError("the frequencies must be a list of numbers in ascending order")
    return omega
