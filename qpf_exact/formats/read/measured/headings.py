"""What a column's heading says: which quantity it holds, and in which unit."""

import re
import unicodedata
from typing import NamedTuple

from qpf_exact.formats.read.measured.cells import DataTable, split

TEMPERATURE, FIELD, ERROR = "T", "B", "error"
_GAP = r"[\s_*·.×-]*"
_MOLAR = rf"(?:{_GAP}(?:mol(?:ar)?|mag|m|dc|para|exp|obs|spin)(?:(?![a-z0-9^/])|(?=t\b)|(?=/t\b)))*"
_CHI = (
    rf"(?:molar{_GAP})?(?:magnetic{_GAP})?(?:chi|susc(?:eptibility)?|sus|m/h|x(?=_?[mt]|\s*[(\[*·])){_MOLAR}"
)
_HEAT = rf"(?:(?:molar{_GAP})?(?:specific{_GAP}heat|heat{_GAP}capacity)|c(?:_?[pv])?){_MOLAR}"
_ERROR = "(?:err(?:ors?)?|sigma|std|stdev|sd|uncertainty)"
# The first that matches the start of a heading names it, and the rest of the heading is its unit.
_NAMES = {
    ERROR: rf".*(?<![a-z]){_ERROR}|(?:d|delta)_?(?:chi|c|m|y)t?|(?:chit?|y)err",
    "chiT": rf"{_CHI}{_GAP}(?:x\s)?t|t{_GAP}{_CHI}",
    "1/chi": rf"(?:1\s*/\s*|inv(?:erse)?{_GAP}){_CHI}|{_CHI}\^?-1|h/m",
    "chi": _CHI,
    "mu-eff": rf"(?:mu|u|p){_GAP}eff|effective{_GAP}moment",
    "C/T": rf"{_HEAT}\s*/\s*t",
    "C": _HEAT,
    "M": rf"magneti[sz]ation|moment|m{_MOLAR}",
    TEMPERATURE: rf"(?:sample{_GAP})?(?:temperature|temp\.?|t)",
    FIELD: rf"(?:(?:magnetic|applied){_GAP})?field|(?:mu_?0{_GAP})?h|b",
}
_HEADING_LINES = 4  # above the numbers, among which the names are looked for
_LONGEST = 200


class Heading(NamedTuple):
    """A column's heading, with what it names (or None) and the text of its unit."""

    text: str
    name: str | None
    unit: str


def plain_spelling(text: str) -> str:
    """Return the text without Greek letters, superscripts or the marks of LaTeX."""
    text = unicodedata.normalize("NFKC", text)
    for old, new in {
        "χ": "chi",
        "Χ": "chi",
        "μ": "mu",
        "σ": "sigma",
        "Δ": "delta",
        "−": "-",
        "⋅": "·",
    }.items():
        text = text.replace(old, new)
    return re.sub(r"\\(?:rm|mathrm|text)\b|[$\\{}]", "", text).strip()


def read_heading(text: str) -> Heading:
    """Return what a heading says.

    >>> [read_heading(text)[1:] for text in ("Temp. [K]", "χ_M·T / cm³ K mol⁻¹", "remark")]
    [('T', 'K'), ('chiT', 'cm3 K mol-1'), (None, '')]
    """
    plain = plain_spelling(text[:_LONGEST])
    for name, pattern in _NAMES.items():
        if found := re.match(rf"(?:{pattern})(?![a-z0-9'\"])", plain, re.IGNORECASE):
            unit = re.sub(r"^(?:[\s_/,:]|in\s)+", "", plain[found.end() :])
            is_bracketed = unit[:1] + unit[-1:] in ("()", "[]")
            return Heading(text.strip(), name, unit[1:-1].strip() if is_bracketed else unit)
    return Heading(text.strip(), None, "")


def find_headings(table: DataTable, width: int) -> list[Heading] | None:
    """Return the headings of the columns, with the units from a line below the names, or None."""
    lines = [_cells(line, table.separator, width) for line in table.above[-_HEADING_LINES:]]
    for k in reversed(range(len(lines))):
        if (names := lines[k]) and any(
            read_heading(each).name == TEMPERATURE or _is_field(each) for each in names
        ):
            # In the line of units under "B", a "T" is a tesla.
            if k and (before := lines[k - 1]) and "T" in names and _is_field(before[names.index("T")]):
                continue
            headings = list(map(read_heading, names))
            if k + 1 < len(lines) and (units := lines[k + 1]) and not any(each.unit for each in headings):
                return [
                    read_heading(f"{name} ({unit.strip('()[]')})")
                    for name, unit in zip(names, units, strict=True)
                ]
            return headings
    return None


def _is_field(text: str) -> bool:
    return read_heading(text).name == FIELD


def _cells(line: str, separator: str, width: int) -> list[str] | None:
    """Return the line as one cell for each column, if some way of cutting it gives that."""
    words: list[str] = []
    for word in split(line, " "):
        if words and (word[:1] in "([/" or words[-1].endswith("/")):
            words[-1] += " " + word
        else:
            words.append(word)
    by_mark = [split(line, each) for each in (separator, "\t", ";", ",") if each != " "]
    by_spaces = (
        [re.split(r"\s{2,}", line.strip()), words] if separator in " \t" or separator not in line else []
    )
    fitting = [
        cells[:width]
        for cells in (*by_mark, *by_spaces)
        if len(cells) >= width and not any(cells[width:]) and all(x.count("(") == x.count(")") for x in cells)
    ]
    return max(fitting, key=lambda cells: sum(bool(read_heading(x).name) for x in cells), default=None)
