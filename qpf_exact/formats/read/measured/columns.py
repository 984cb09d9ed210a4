"""Choose a plain table's columns, by its headings or the user's word. A doubtful one is asked about."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from qpf_exact.errors import InputError
from qpf_exact.fitting.measurement import FORMS
from qpf_exact.formats.read.measured.cells import DataRow, DataTable, is_number
from qpf_exact.formats.read.measured.headings import (
    ERROR,
    FIELD,
    TEMPERATURE,
    Heading,
    find_headings,
    plain_spelling,
    read_heading,
)
from qpf_exact.model.syntax.messages import quoted, unknown

_SKIPPED = ("skip", "-", "_", "")
_HOW = "Name each in order, as in --columns T,skip,chi,error"
_OF_ABSCISSA = re.compile(r"(?i)^(?:(?:err(?:or)?|sigma|std)[ _]*)?(?:t|temp\w*|b|h|field)(?![a-z])")
# Words in a title that speak against χ in emu/mol.
_OTHER_FORM = re.compile(r"(?i)chi[_ ]?m?[*·]?t\b|1/chi|mu_?eff|magneti[sz]ation|\bheat\b")
_OTHER_UNIT = re.compile(r"\bSI\b|(?<!c)m\^?3|emu\s*/\s*g|\b10\^|\bmJ|\b1e-")


class ChosenColumns(NamedTuple):
    """The rows of a file, and the place and heading of each column that is used, by its name.

    One name is a key of `FORMS`. The others are among `TEMPERATURE`, `FIELD` and `ERROR`.
    """

    rows: list[DataRow]
    columns: dict[str, tuple[int, Heading]]


def choose_columns(
    table: DataTable, named: Sequence[str] | None, measured: str | None, has_unit: bool
) -> ChosenColumns:
    """Return the columns to use. Two with no headings are T (or B, for M) and what was measured."""
    ends = (max((k + 1 for k, cell in enumerate(row.cells) if cell), default=0) for row in table.rows)
    widths = Counter(ends)
    width = widths.most_common(1)[0][0]
    filled = sorted({k for row in table.rows for k, cell in enumerate(row.cells[:width]) if cell})
    if named is not None:
        headings = _given_headings(named, filled, width)
    else:
        found = (find_headings(table, each) for each in range(width, max(widths) + 2))
        # A heading may stand over an empty column, but not that of the temperature.
        usable = (x for x in found if x and TEMPERATURE not in (each.name for each in x[width:]))
        headings = next(usable, [])
    numeric = [k for k in filled if any(is_number(row.cells[k]) for row in table.rows if k < len(row.cells))]
    for line, cells in table.rows:
        if any(map(is_number, cells[max(width, len(headings)) :])):
            raise InputError(
                f"line {line} has more numbers than the other rows; put # before a line to skip it"
            )
    if not any(each.name in FORMS for each in headings):
        if named is not None:
            raise InputError(f"--columns must name what was measured: one of {', '.join(FORMS)}")
        headings = _assumed_headings(table, headings, numeric, measured, has_unit)
    return ChosenColumns(table.rows, _by_name(headings, measured, width))


def _given_headings(named: Sequence[str], filled: list[int], width: int) -> list[Heading]:
    if len(named) != len(filled):
        raise InputError(f"--columns names {len(named)} columns, but the file has {len(filled)}. {_HOW}")
    headings = [Heading("", None, "")] * width
    for k, text in zip(filled, named, strict=True):
        headings[k] = read_heading(text)
        if headings[k].name is None and text.strip().lower() not in _SKIPPED:
            raise unknown("column", text, [TEMPERATURE, FIELD, *FORMS, ERROR, "skip"])
    return headings


def _assumed_headings(
    table: DataTable, headings: list[Heading], numeric: list[int], measured: str | None, has_unit: bool
) -> list[Heading]:
    """Return the headings of two columns of which the file does not name the measured one."""
    if len(numeric) != 2:
        raise InputError(
            f"there are {len(numeric)} columns of numbers, and no heading says which was measured. {_HOW}"
        )
    headings = headings or [Heading("", None, "")] * (numeric[1] + 1)
    first, second = numeric if headings[numeric[1]].name not in (TEMPERATURE, FIELD) else numeric[::-1]
    if headings[second].text and measured is None:
        raise InputError(
            f"what is in the column {quoted(headings[second].text)}? Say with --measured: {', '.join(FORMS)}"
        )
    for line in table.above:
        if measured is None and _OTHER_FORM.search(plain_spelling(line)):
            raise InputError(
                f"the file says {quoted(line.strip())}, so is it χ? Say with --measured: {', '.join(FORMS)}"
            )
        if not has_unit and _OTHER_UNIT.search(plain_spelling(line)):
            raise InputError(f"the file says {quoted(line.strip())}, so what is the unit? Say with --unit")
    assumed = list(headings)
    if assumed[first].name is None:
        assumed[first] = Heading("", FIELD if measured == "M" else TEMPERATURE, "")
    unit = re.search(r"[(\[](.*)[)\]]", headings[second].text)
    assumed[second] = Heading(headings[second].text, measured or "chi", unit[1] if unit else "")
    return assumed


def _by_name(headings: Sequence[Heading], measured: str | None, width: int) -> dict[str, tuple[int, Heading]]:
    forms = list(dict.fromkeys(each.name for each in headings if each.name and each.name in FORMS))
    wanted = measured or (forms[0] if len(forms) == 1 else "chi")
    if wanted not in forms:
        listed = " and ".join(quoted(each.text) for each in headings if each.name in FORMS)
        if measured is None:
            raise InputError(f"which of {listed} is to be fitted? Say with --measured: {', '.join(forms)}")
        raise InputError(
            f"--measured says {measured}, but the headings say {listed}. If they are wrong, use --columns"
        )
    chosen = {}
    for name in (TEMPERATURE, FIELD, wanted):
        places = [k for k, each in enumerate(headings) if each.name == name]
        if len(places) > 1:
            listed = " and ".join(quoted(headings[k].text) for k in places)
            raise InputError(f"which of the columns {listed} is to be used? {_HOW}")
        if places:
            chosen[name] = places[0], headings[places[0]]
    errors = [(k, x) for k, x in enumerate(headings) if x.name == ERROR and not _OF_ABSCISSA.search(x.text)]
    if len(errors) > 1 or len(forms) > 1:  # then an error belongs to the column on its left
        errors = [each for each in errors if each[0] == chosen[wanted][0] + 1]
    if errors and errors[0][0] < width:
        chosen[ERROR] = errors[0]
    return chosen
