"""A fit as text, as JSON and as CSV."""

import csv
import io
import math
import textwrap
from typing import Any

from qpf_exact.fitting.measurement import FORMS
from qpf_exact.fitting.results import Fit, FittedData, with_error
from qpf_exact.formats.tables import aligned, model_rows

FORMAT_VERSION = 1
_WIDTH = 100


def fit_table(found: Fit) -> str:
    """Return the report for people."""
    method = (
        "the spectrum" if found.order is None else f"Padé approximants of the series to order {found.order}"
    )
    head = [*model_rows(found.description), ("Units:", found.convention)]
    for data in found.data:
        head += [("Data:", data.measurement.source), ("Fitted:", _extent(data))]
    if fixed := [f"{name} = {value:g}" for name, value in found.fixed.items() if value]:
        head.append(("Fixed:", ", ".join(fixed)))
    head.append(("Method:", f"least squares, with {method}; all values are estimates"))
    blocks = [aligned(head), _parameters(found)]
    if len(names := list(found.parameters)) > 1:
        rows = [
            (name, *(f"{found.correlations[name][x]:+.3f}" for x in names[:k]), *[""] * (len(names) - 1 - k))
            for k, name in enumerate(names)
        ]
        blocks.append(aligned([("correlation", *names[:-1]), *rows[1:]]))
    rivals = [
        ("twin" if each.is_twin else f"Δχ² = {each.excess:.1f}", *(f"{x:.4g}" for x in each.values.values()))
        for each in found.rivals
    ]
    blocks.append(aligned([("rival minimum", *names), *rivals]) if rivals else "No rival minimum was found.")
    notes = [textwrap.fill(f"Note: {each}", _WIDTH, subsequent_indent="      ") for each in found.notes]
    return "\n\n".join([*blocks, "\n".join(notes)]).rstrip()


def fit_comments(found: Fit) -> str:
    """Return the report as the comments at the head of a fitted model's file."""
    lines = ["Fitted by qpf fit. The values below are estimates.", "", *fit_table(found).splitlines(), ""]
    return "\n".join(f"# {line}".rstrip() for line in lines)


def fit_document(found: Fit) -> dict[str, Any]:
    """Return the JSON object, with each number as text that `Fraction` reads."""
    parameters = {
        name: {
            key: _number(value) if isinstance(value, float) else value
            for key, value in each._asdict().items()
        }
        for name, each in found.parameters.items()
    }
    return {
        "format": "qpf-fit",
        "format_version": FORMAT_VERSION,
        "hamiltonian": found.description.hamiltonian,
        "geometry": found.description.geometry,
        "moment": found.description.moment,
        "convention": found.convention,
        "per_site": found.per_site,
        "order": found.order,
        "parameters": parameters,
        "fixed": _numbers(found.fixed),
        "correlations": {name: _numbers(row) for name, row in found.correlations.items()},
        "rivals": [
            {"values": _numbers(each.values), "excess": _number(each.excess), "is_twin": each.is_twin}
            for each in found.rivals
        ],
        "notes": list(found.notes),
        "data": [
            {
                "source": each.measurement.source,
                "measured": each.measurement.measured,
                "unit": FORMS[each.measurement.measured].unit,
                "noise_kind": each.noise_kind,
                "misfit": _number(each.misfit),
                "points": _points(each),
            }
            for each in found.data
        ],
    }


def fit_csv(found: Fit) -> str:
    """Return every point with the curve beside it, for a plot of one's own."""
    rows = [
        {
            "set": k,
            "measured": each.measurement.measured,
            "unit": FORMS[each.measurement.measured].unit,
            **point,
        }
        for k, each in enumerate(found.data, 1)
        for point in _points(each)
    ]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().rstrip("\n")


def _extent(data: FittedData) -> str:
    temperatures, fields = data.measurement.temperatures[data.used], data.measurement.fields[data.used]
    count = f"{len(temperatures)} of {len(data.used)} points"
    if not len(temperatures):
        return count
    ends = [
        " to ".join(dict.fromkeys(f"{x:.4g}" for x in (each.min(), each.max())))
        for each in (temperatures, fields)
    ]
    noise = "errors as given" if data.noise_kind == "given" else f"{data.noise_kind} noise"
    in_field = f" and {ends[1]} T" if fields.any() else ""
    return f"{count}, at {ends[0]} K{in_field}; misfit {100 * data.misfit:.2g}%, {noise}"


def _parameters(found: Fit) -> str:
    def shift(value: float | None, error: float) -> str:
        if value is None:
            return "-"
        return f"{float(f'{value:.2g}'):+g}" if abs(value) > error / 100 else "0"

    rows: list[tuple[str, ...]] = [("parameter", "estimate", "unit", "shift with order", "shift with range")]
    for name, each in found.parameters.items():
        estimate = (
            with_error(each.value, each.error) if each.is_determined else f"not fixed ({each.value:.3g})"
        )
        rows.append(
            (name, estimate, each.unit, *(shift(x, each.error) for x in (each.order_shift, each.range_shift)))
        )
    return aligned([row[:3] + row[4:] for row in rows] if found.order is None else rows)


def _points(data: FittedData) -> list[dict[str, Any]]:
    points = data.measurement
    columns = {"temperature": points.temperatures, "field": points.fields, "value": points.values}
    columns |= {"fitted": data.fitted, "noise": data.noise}
    return [
        {**{name: _number(each[k]) for name, each in columns.items()}, "used": bool(used)}
        for k, used in enumerate(data.used)
    ]


def _numbers(values: dict[str, float]) -> dict[str, str | None]:
    return {name: _number(value) for name, value in values.items()}


def _number(value: float) -> str | None:
    return f"{value:.10g}" if math.isfinite(value) else None
