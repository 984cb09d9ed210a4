"""The raw files of Quantum Design's magnetometers: the MPMS, and the MPMS3 and PPMS, which share a layout."""

import re
import statistics
from collections.abc import Sequence

from qpf_exact.errors import InputError
from qpf_exact.formats.read.measured.cells import DataRow, is_number, split, to_float
from qpf_exact.formats.read.measured.columns import ChosenColumns
from qpf_exact.formats.read.measured.headings import FIELD, TEMPERATURE, read_heading
from qpf_exact.model.syntax.messages import quoted, unknown

_DATA = re.compile(r'^[ \t]*"?\[Data\]"?[ \t,;]*$', re.MULTILINE | re.IGNORECASE)
_MASS = re.compile(r"^INFO,\s*(?:WEIGHT,\s*([0-9.]+)|([0-9.]+),\s*SAMPLE_MASS)", re.MULTILINE)
# The old MPMS; an MPMS3 or PPMS that vibrates the sample; an MPMS3 that scans it, and fits each scan twice.
_MOMENTS = ("long moment", "moment", "dc moment free ctr", "dc moment fixed ctr")
_AGREEMENT = 0.02


def is_mpms(text: str) -> bool:
    """Return whether a text has the line [Data] of Quantum Design's files."""
    return bool(_DATA.search(text))


def stated_mass(text: str) -> str | None:
    """Return the mass in the header. It is only a hint, since it may be left from another sample."""
    found = _MASS.search(text)
    return found and (found[1] or found[2])


def mpms_columns(text: str, named: Sequence[str] | None) -> ChosenColumns:
    """Return the temperature, the field and the moment. `named` may hold the moment's heading."""
    start = _DATA.search(text)
    assert start
    numbered = enumerate(text[start.end() :].split("\n"), text.count("\n", 0, start.end()) + 1)
    lines = [(k, line) for k, line in numbered if line.strip(" \t,;")]
    if len(lines) < 2:
        raise InputError("there are no measurements after the line [Data]")
    separator = max(",;\t", key=lines[0][1].count)
    headings = split(lines[0][1], separator)
    rows = [DataRow(k, split(line, separator)) for k, line in lines[1:] if not line.startswith("#")]
    places = {_without_unit(each): k for k, each in enumerate(headings)}
    found = {}
    for name, spellings in {TEMPERATURE: ["temperature"], FIELD: ["field", "magnetic field"]}.items():
        place = next((places[each] for each in spellings if each in places), None)
        if place is None:
            raise InputError(f"line {lines[0][0]} names no column of the {spellings[0]}")
        found[name] = place, read_heading(headings[place])
    moment = _moment_column(rows, headings, places, named)
    unit = re.search(r"\((.*)\)", headings[moment])
    found["M"] = moment, read_heading("M")._replace(text=headings[moment], unit=unit[1] if unit else "emu")
    # A row with only a comment is no measurement.
    return ChosenColumns([row for row in rows if any(row.cells[found[TEMPERATURE][0] :])], found)


def _without_unit(heading: str) -> str:
    return " ".join(re.sub(r"\(.*\)", "", heading).lower().split())


def _numbers(rows: Sequence[DataRow], place: int) -> dict[int, float]:
    return {
        line: to_float(cells[place]) for line, cells in rows if place < len(cells) and is_number(cells[place])
    }


def _moment_column(
    rows: Sequence[DataRow], headings: list[str], places: dict[str, int], named: Sequence[str] | None
) -> int:
    if named is not None:
        moments = {name: k for name, k in places.items() if "moment" in name}
        if len(named) != 1 or _without_unit(named[0]) not in moments:
            advice = "For an MPMS file, --columns takes the heading of the moment alone."
            raise unknown(
                "column of moments", ",".join(named), [headings[k] for k in moments.values()], advice
            )
        return moments[_without_unit(named[0])]
    filled = {name: found for name in _MOMENTS if name in places and (found := _numbers(rows, places[name]))}
    if not filled:
        raise InputError(
            "no column of DC moments has a number, so this is no measurement of the magnetisation"
        )
    (first, values), *others = filled.items()
    for name, rival in others:
        gaps = [abs(rival[k] / value - 1) for k, value in values.items() if value and k in rival]
        if not gaps or statistics.median(gaps) > _AGREEMENT:
            one, other = (quoted(headings[places[each]]) for each in (first, name))
            reason = f"differ by {statistics.median(gaps):.1%}" if gaps else "both hold measurements"
            raise InputError(
                f"the columns {one} and {other} {reason}. Which is to be used? Say as in --columns {one}"
            )
    return places[first]
