"""Named points of the Brillouin zone, and paths through them. All are in reciprocal lattice units."""

import itertools
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qpf_exact.errors import InputError
from qpf_exact.model.syntax.conversion import is_sequence, to_scalar
from qpf_exact.model.syntax.messages import quoted, unknown

Floats = NDArray[np.float64]
Points = dict[str, tuple[float, ...]]

_FARTHEST = 1_000_000  # further out, floats blur the phases
_FCC: Points = {
    "X": (1 / 2, 0, 1 / 2),
    "W": (1 / 2, 1 / 4, 3 / 4),
    "K": (3 / 8, 3 / 8, 3 / 4),
    "L": (1 / 2,) * 3,
}
_BCC: Points = {"H": (1 / 2, -1 / 2, 1 / 2), "N": (0, 0, 1 / 2), "P": (1 / 4,) * 3}
_BOX: Points = {
    "X": (1 / 2, 0, 0),
    "Y": (0, 1 / 2, 0),
    "M": (1 / 2, 1 / 2, 0),
    "Z": (0, 0, 1 / 2),
    "R": (1 / 2,) * 3,
}


class ZonePath(NamedTuple):
    """Wave vectors along straight lines, each one's distance from the start, and the named corners."""

    wave_vectors: Floats
    distances: Floats
    corners: tuple[tuple[str, float], ...]


def named_points(vectors: Floats) -> tuple[Points, str]:
    """Return the points of high symmetry and the usual path, as the lattice's lengths and angles imply."""
    dimension, lengths = len(vectors), np.linalg.norm(vectors, axis=1)
    cosines = (vectors @ vectors.T / np.outer(lengths, lengths))[np.triu_indices(dimension, 1)]

    def close(values: Any, goal: Any) -> bool:
        return bool(np.allclose(values, goal, rtol=1e-4, atol=1e-4))

    is_cubic = dimension == 3 and close(lengths / lengths[0], 1)
    is_hexagonal = dimension in (2, 3) and close([lengths[1] / lengths[0], abs(cosines[0])], [1, 0.5])
    if is_cubic and close(cosines, 1 / 2):
        points, path = _FCC, "Γ X W K Γ L"
    elif is_cubic and close(cosines, -1 / 3):
        points, path = _BCC, "Γ H N Γ P H"
    elif is_hexagonal and close(cosines[1:], 0):
        corner = (2 / 3, 1 / 3, 0) if cosines[0] > 0 else (1 / 3, 1 / 3, 0)
        points, path = {"K": corner, "M": (1 / 2, 0, 0), "A": (0, 0, 1 / 2)}, "Γ K M Γ A"
    else:
        points, path = _BOX, "Γ X M Γ R"
    kept = {
        name: (*at, *[0] * dimension)[:dimension] for name, at in points.items() if not any(at[dimension:])
    }
    kept = {"Γ": (0,) * dimension} | kept
    return kept, "Γ X 1" if dimension == 1 else " ".join(name for name in path.split() if name in kept)


def reciprocal(vectors: Floats) -> Floats:
    """Return the reciprocal lattice vectors as rows, in a frame of as many axes as the lattice has."""
    in_frame = vectors if vectors.shape[0] == vectors.shape[1] else np.linalg.cholesky(vectors @ vectors.T)
    return np.asarray(2 * np.pi * np.linalg.inv(in_frame).T, float)


def read_points(given: Any, vectors: Floats) -> list[tuple[str, Floats]]:
    """Return the label and the place of each point of a text such as "G K 1/2,0", or of a list."""
    names, _ = named_points(vectors)
    if isinstance(given, str):
        given = re.sub(r"\s*,\s*", ",", given).replace(";", " ").split()
    if not is_sequence(given):
        raise InputError(f'wave vectors are a list, or a text such as "G X 1/4,0"; not {given!r}')
    found = []
    for each in given:
        if isinstance(each, str) and each.replace(",", "").isalpha():
            for name in ("Γ" if word in ("G", "Gamma") else word for word in each.split(",")):
                if name not in names:
                    raise unknown("point of the zone", name, ["G", *names])
                found.append((name, np.array(names[name], float)))
            continue
        parts = (
            each.strip("()[]").split(",") if isinstance(each, str) else each if is_sequence(each) else [each]
        )
        values = [to_scalar(part, "wave vector") for part in parts]
        if len(values) != len(vectors) or any(value.imag or value.symbols() for value in values):
            raise InputError(f"a wave vector needs {len(vectors)} real component(s), not {each!r}")
        place = np.array([float(value.enclosure().real) for value in values])
        if not abs(place).max() <= _FARTHEST:
            raise InputError(f"a wave vector's components must lie within ±{_FARTHEST}, not {quoted(each)}")
        found.append((f"({', '.join(map(str, values))})", place))
    return found


def path_through(given: Any, vectors: Floats, points: int) -> ZonePath:
    """Return about `points` evenly spaced wave vectors on a path, with every corner among them."""
    corners = read_points(named_points(vectors)[1] if given is None else given, vectors)
    if not corners:
        raise InputError("a path needs at least one point")
    places = np.array([at for _, at in corners])
    lengths = np.linalg.norm(np.diff(places, axis=0) @ reciprocal(vectors), axis=1)
    if not lengths.all():
        raise InputError("two successive points of the path are the same")
    ends, distances = np.append(0, lengths.cumsum()), [0.0]
    for start, end in itertools.pairwise(ends):
        distances += np.linspace(start, end, 1 + max(1, round((points - 1) * (end - start) / ends[-1])))[
            1:
        ].tolist()
    wave_vectors = np.column_stack([np.interp(distances, ends, column) for column in places.T])
    labels = tuple((name, float(end)) for (name, _), end in zip(corners, ends, strict=True))
    return ZonePath(wave_vectors, np.array(distances), labels)
