"""Curves as tables, JSON and CSV. What is certified and what is estimated never share a column."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from qpf_exact.estimates.estimator import ENTROPY, FIELD
from qpf_exact.estimates.request import LOCAL
from qpf_exact.estimates.results import Curve, Curves, Point, Sweep
from qpf_exact.formats.reports.points import band_text, estimate_cells, exact_text, point_fields
from qpf_exact.formats.series.text import csv_notes, csv_text
from qpf_exact.formats.tables import aligned, model_rows, printable
from qpf_exact.units import DEFINITIONS

FORMAT_VERSION = 1

_COLUMNS = ("temperature", "certified_low", "certified_high", "estimate", "estimate_low", "estimate_high")


def curves_table(found: Curves | Sweep) -> str:
    """Return a table for each quantity, under what they are about."""
    parts, swept = (
        [aligned(_facts(found))],
        [found.parameter + f" ({found.unit})" * bool(found.unit)] if isinstance(found, Sweep) else [],
    )
    for quantity, curve in _first(found).curves.items():
        points = _points(found, quantity)
        has_band = any(point.enclosure for _, point in points)
        has_estimates = not curve.is_solved or any(point.estimate for _, point in points)
        estimate = "entropy-method estimate" if curve.method == ENTROPY else "Padé estimate"
        rows = [
            [
                *swept,
                "T (K)" if _first(found).units else "T",
                *["certified"] * has_band,
                *[estimate, "spread"] * has_estimates,
            ]
        ]
        for value, point in points:
            band = [band_text(point.enclosure)] * has_band
            rows.append(
                [
                    *value,
                    exact_text(point.temperature),
                    *band,
                    *estimate_cells(point.estimate) * has_estimates,
                ]
            )
        heading = _heading(found, curve, [point for _, point in points], has_estimates)
        parts.append("\n".join([*heading, aligned(rows), *_peak(curve)]))
    return "\n\n".join(parts)


def curves_document(found: Curves | Sweep) -> dict[str, Any]:
    """Return the JSON object. In a sweep each point also has the parameter's `value`.

    The fields of a point are always in the model's units, with k_B = 1. Those under `in_units` are converted.
    """
    first, document = _first(found), _plain_document(_reduced(found))
    if first.units:
        document |= {
            "units": first.units,
            "constants": DEFINITIONS,
            "parameter_unit": getattr(found, "unit", None),
        }
        for quantity, curve in first.curves.items():
            written = document["curves"][quantity]
            written["unit"] = curve.unit
            for fields, (_, point) in zip(written["points"], _points(found, quantity), strict=True):
                fields["in_units"] = point_fields(point)
            if curve.peak:
                written["peak"]["in_units"] = point_fields(curve.peak)
    return document


def _reduced(found: Curves | Sweep) -> Curves | Sweep:
    if isinstance(found, Curves):
        return found.reduced or found
    return replace(found, results={value: each.reduced or each for value, each in found.results.items()})


def _plain_document(found: Curves | Sweep) -> dict[str, Any]:
    first = _first(found)
    return {
        "format_version": FORMAT_VERSION,
        "hamiltonian": found.description.hamiltonian,
        "geometry": found.description.geometry,
        "per_site": first.per_site,
        "bounds": _bounds(found),
        "caveat": first.caveat,
        "notes": _notes(found),
        "parameter": found.parameter if isinstance(found, Sweep) else None,
        "curves": {
            quantity: {
                "label": curve.label,
                "moment": curve.moment and found.description.moment,
                "meaning": curve.meaning,
                "order": curve.order,
                "method": _method(found, quantity),
                "ground_energy": None if curve.ground_energy is None else repr(curve.ground_energy),
                "approximants": curve.approximants,
                "left_out": curve.left_out,
                "peak": curve.peak and point_fields(curve.peak),
                "points": [
                    dict(zip(["value"], value, strict=False)) | point_fields(point)
                    for value, point in _points(found, quantity)
                ],
            }
            for quantity, curve in first.curves.items()
        },
    }


def curves_csv(found: Curves | Sweep) -> str:
    """Return one row for each quantity and point."""
    rows: list[list[object]] = [["quantity", *["value"] * isinstance(found, Sweep), *_COLUMNS]]
    notes, has_units = _facts(found), bool(_first(found).units)
    rows[0] += ["unit"] * has_units
    for quantity, curve in _first(found).curves.items():
        notes += [(f"{_title(curve)}:", curve.meaning)] if curve.meaning else []
        for value, point in _points(found, quantity):
            fields = point_fields(point)
            # 1/3 would become a date in a spreadsheet.
            places = [float(Fraction(x)) if "/" in x else x for x in (*value, fields["temperature"])]
            estimate = fields["estimate"].values() if point.estimate else ["", "", ""]
            rows.append(
                [
                    curve.label,
                    *places,
                    *(fields["certified"] or ["", ""]),
                    *estimate,
                    *[curve.unit or ""] * has_units,
                ]
            )
    return csv_text([*csv_notes(notes), *rows])


def _all(found: Curves | Sweep) -> list[Curves]:
    return list(found.results.values()) if isinstance(found, Sweep) else [found]


def _first(found: Curves | Sweep) -> Curves:
    return _all(found)[0]


def _bounds(found: Curves | Sweep) -> list[str]:
    return list(dict.fromkeys(name for each in _all(found) for name in each.bounds))


def _notes(found: Curves | Sweep) -> list[str]:
    """Return each note once. One that holds for only some values of a swept parameter names them."""
    if isinstance(found, Curves):
        return list(found.notes)
    values: dict[str, list[str]] = {}
    for value, each in found.results.items():
        for note in each.notes:
            values.setdefault(note, []).append(exact_text(value))
    return [
        f"At {found.parameter} = {', '.join(at)}: {note}"
        if len(at) < len(found.results) - 1 or len(at) == 1
        else note
        for note, at in values.items()
    ]


def _method(found: Curves | Sweep, quantity: str) -> str | None:
    """Return the method of a curve. A sweep of the field has the plain one only where the field is 0."""
    methods = [each[quantity].method for each in _all(found)]
    return FIELD if FIELD in methods else methods[0]


def _points(found: Curves | Sweep, quantity: str) -> list[tuple[list[str], Point]]:
    """Return the points by rising temperature, each with the swept parameter's value if there is one."""
    if isinstance(found, Curves):
        return [([], point) for point in found[quantity].points]
    points = [
        ([exact_text(x)], point) for x, each in found.results.items() for point in each[quantity].points
    ]
    return sorted(points, key=lambda pair: pair[1].temperature)


def _facts(found: Curves | Sweep) -> list[tuple[str, str]]:
    first, facts = _first(found), model_rows(found.description)
    if any(curve.moment for curve in first.curves.values()):
        facts.append(("Moment:", found.description.moment))
    if isinstance(found, Sweep):
        ends = exact_text(min(found.results)), exact_text(max(found.results))
        facts.append(
            ("Sweep:", f"{found.parameter} takes {len(found.results)} values from {' to '.join(ends)}")
        )
    is_local = all(quantity in LOCAL for quantity in first.curves)
    kind = "of the given operators" if is_local else "per site" if first.per_site else "totals"
    if first.units:
        facts += [("Units:", first.units), ("Constants:", DEFINITIONS)]
    else:
        facts.append(("Values:", f"{kind}, with k_B = 1"))
    if bounds := _bounds(found):
        caveat = f"; {first.caveat}" if first.caveat else ""
        facts.append(
            ("Certified:", f"intervals that hold the true value (bounds: {', '.join(bounds)}){caveat}")
        )
    if any(curve.order is not None for each in _all(found) for curve in each.curves.values()):
        meaning = "not proven; the median of Padé approximants, and their highest less their lowest"
        methods = {_method(found, quantity) for quantity in first.curves}
        meaning += "; the series is exact in the field" * (FIELD in methods)
        facts.append(("Estimates:", meaning + "; by the entropy method" * (methods == {ENTROPY})))
    return facts + [("Note:", note) for note in _notes(found)]


def _heading(found: Curves | Sweep, curve: Curve, points: Sequence[Point], has_estimates: bool) -> list[str]:
    meaning = [f"This is {printable(curve.meaning)}."] if curve.meaning else []
    if curve.is_solved:
        estimates = f", with the estimates from order {curve.order} that this allows" * has_estimates
        return [f"{_title(curve)}, from the proven spectrum{estimates}.", *meaning]
    count = curve.approximants
    used = f"{count} approximant{'s' * (count > 1)}" if count else "too short a series for approximants"
    if curve.left_out:
        flaw = "that are unsound" if curve.method == ENTROPY else "with a pole in range"
        used += f", leaving out {curve.left_out} {flaw}"
    if curve.method == FIELD:
        used = "each temperature has its own approximants"
    if count and points[0].estimate is None:
        used += "; at the lowest T they give no estimate" + " that the proof allows" * bool(
            points[0].enclosure
        )
    used = f": {used}." if isinstance(found, Curves) else "."
    if _first(found).estimates_only:
        used += " The certified band was skipped."
    elif not _bounds(found):
        used += " No bound is at hand, so nothing is certified."
    elif not any(point.enclosure for point in points):
        used += " It has no certified enclosure at these temperatures."
    return [f"{_title(curve)}, from order {curve.order}{used}", *meaning]


def _title(curve: Curve) -> str:
    label = curve.label[0].upper() + curve.label[1:] if curve.label[0].isascii() else curve.label
    return f"{label} in {curve.unit}" if curve.unit else label


def _peak(curve: Curve) -> list[str]:
    peak = curve.peak
    if peak is None or peak.estimate is None:
        return []
    value, spread = estimate_cells(peak.estimate)
    if curve.is_solved:
        return [f"Maximum: {value} near T = {float(peak.temperature):.4g}"]
    return [f"Estimated maximum: {value} (spread {spread}) at T = {float(peak.temperature):.4g}"]
