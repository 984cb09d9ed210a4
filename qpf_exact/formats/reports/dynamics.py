"""A correlator, a spectrum and a map of the zone, as text and as JSON."""

from typing import Any

import numpy as np

from qpf_exact.estimates.dynamics.structure_factors import Spectrum, ZoneMap
from qpf_exact.expansions.display import model_rows, number_text
from qpf_exact.expansions.dynamics.value import Correlator
from qpf_exact.formats.tables import aligned

_ROWS_SHOWN = 13


def correlator_report(correlator: Correlator, quantity: str, frequency_power: Any) -> str:
    """Return a table of one quantity's series, with a row for each set of pairs that have the same series."""
    alike: dict[tuple[str, ...], list[Any]] = {}
    layout = correlator._layout
    origin = 0, 0, (0,) * layout.dimension
    meaning = correlator.series(quantity, frequency_power, pair=origin).meaning.rpartition(
        ", with A on site"
    )[0]
    meaning += "; each row is the mean over the places where its pair fits" * layout.has_edges

    def nearness(pair: Any) -> tuple[Any, ...]:
        step = (
            np.array(list(map(float, np.subtract(layout.positions[pair[1]], layout.positions[pair[0]]))))
            + pair[2]
        )
        length = float(np.linalg.norm(step @ np.array(layout.vectors))) if layout.dimension else 0.0
        return round(length, 9), pair[:2], [-k for k in pair[2]]

    for pair in sorted(correlator.pairs, key=nearness):
        series = correlator.series(quantity, frequency_power, pair=pair)
        if any(series._values):  # a ball that holds 0 need not be 0
            alike.setdefault(tuple(map(number_text, series.coefficients)), []).append(pair)
    rows = [("A", "B", "cell of B", "pairs alike", "coefficients of β^0, β^1, …")]
    for texts, pairs in alike.items():
        first, second, offset = pairs[0]
        cell = ",".join(map(str, offset)) or "-"
        rows.append((layout.name(first), layout.name(second), cell, str(len(pairs)), ", ".join(texts)))
    heading = aligned([*model_rows(correlator.description), ("Series:", meaning)])
    return f"{heading}\n\n{aligned(rows) if alike else 'The series of every pair is 0.'}"


def _heading(found: Spectrum | ZoneMap, subject: str) -> str:
    estimate = f"{subject} per site at T = {found.temperature:g}, from order {found.order}; nothing is proven"
    return aligned([*model_rows(found.description), ("Operators:", found.operators), ("Estimate:", estimate)])


def spectrum_report(found: Spectrum) -> str:
    """Return a table of some wave vectors of the path, with every corner among them."""
    names = {int(abs(found.distances - at).argmin()): name for name, at in found.corners}
    step = max(1, len(found.distances) // (_ROWS_SHOWN - 1))
    rows = [("point", "q", "S(q)", "χ(q)", "ω of the peak", "change")]
    for k in sorted({*names, *range(0, len(found.distances), step)}):
        peak = found.frequencies[found.intensities[k].argmax()]
        numbers = (
            f"{found.static[k]:.4g}",
            f"{found.susceptibility[k]:.4g}",
            f"{peak:.3g}",
            f"{found.changes[k]:.0%}",
        )
        rows.append((names.get(k, ""), ", ".join(f"{each:.3f}" for each in found.wave_vectors[k]), *numbers))
    note = "The change is how much of the line shape moves when two orders are dropped. It is no bound."
    return f"{_heading(found, 'S(q, ω)')}\n\n{aligned(rows)}\n\n{note}"


def zone_report(found: ZoneMap) -> str:
    """Return the highest and the lowest point of the map."""
    rows = [("", "q", "S(q)", "change with two orders fewer")]
    for name, flat in (("highest", found.static.argmax()), ("lowest", found.static.argmin())):
        index = np.unravel_index(flat, found.static.shape)
        q = found.steps[range(len(index)), index] @ found.axes
        place = ", ".join(f"{each:.3f}" for each in q)
        rows.append((name, place, f"{found.static[index]:.4g}", f"{found.changes[index]:.1g}"))
    return f"{_heading(found, 'S(q)')}\n\n{aligned(rows)}"


def estimate_document(found: Spectrum | ZoneMap) -> dict[str, Any]:
    """Return the attributes as JSON fields, with each number as text."""

    def written(value: Any) -> Any:
        if isinstance(value, np.ndarray | tuple | list):
            return [written(each) for each in value]
        return f"{value:.8g}" if isinstance(value, float) else value

    fields = {name: written(value) for name, value in vars(found).items() if name != "description"}
    model = {
        name: getattr(found.description, name)
        for name in ("hamiltonian", "geometry", "moment", "energy_unit")
    }
    return {"kind": "estimate", **model, **fields}
