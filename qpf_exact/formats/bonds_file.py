"""Bonds files: rows `i j` or `i j weight`, as people and programs save them."""

import re
import warnings
from collections.abc import Callable, Hashable
from typing import NamedTuple

from qpf_exact.errors import InputError, LimitError, QpfWarning
from qpf_exact.formats.rows import Line, split_lines
from qpf_exact.formats.text_files import FilePath, read_text
from qpf_exact.model.expressions import parse_scalar, plain_number
from qpf_exact.model.graphs import UNIT_WEIGHT, Graph, Row, Weight, number_sites, to_weight
from qpf_exact.model.messages import located, quoted
from qpf_exact.model.scalars import Scalar

MOST_MEGABYTES = 100
_MOST_TITLE_LINES = 10

_SITE_HEADINGS = re.compile(
    r"(|site|spin|node|vertex|atom|qubit|index)(?:i \1j|1 \1[2]|a \1b|0 \1[1]|u \1v|from \1to| \1)"
    r"|source target|src (?:dst|dest)|start end|first second|from\w* to\w*|i1 i2"
)
_WEIGHT_HEADING = re.compile(r"w|wij|j|jij|(?:bond|edge)?(?:weight|coupling|strength|exchange|value)\w*")
_INDEX_HEADINGS = ("", "id", "index", "bond", "edge", "n", "no", "row", "unnamed0")
_DECIMAL_COMMA = re.compile(r"[^0-9,.]?[0-9]*,[0-9]+(?:[eEdD].?[0-9]+)?")
_MAYBE_THOUSANDS = re.compile(r"[^0-9]?[1-9][0-9]{0,2},[0-9]{3}")


class BondRows(NamedTuple):
    """Rows with the file's own labels, and where row k is."""

    rows: list[Row]
    place: Callable[[int], str]


def read_bonds(path: FilePath, *, repeated: str = "refuse") -> Graph:
    """The graph in a bonds file, for `named_model(graph=...)`.

    A bond that is listed twice is refused, unless `repeated` is "add" (the rows add) or "once".

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "bonds.csv").write_text("i;j;J\\n1;2;0,5\\n2;3;1/3\\n")
    ...     read_bonds(pathlib.Path(folder, "bonds.csv")).bonds
    ((0, 1, 1/2), (1, 2, 1/3))
    """
    return number_sites(*read_rows(path), repeated=repeated)


def read_rows(path: FilePath) -> BondRows:
    lines = _data_lines(split_lines(read_text(path, MOST_MEGABYTES), str(path)), str(path))
    if not lines:
        raise InputError(f"{path} has no bonds; a row is `i j` or `i j weight`")

    def place(row: int) -> str:
        return f"{path}, line {lines[row].number}"

    _check_decimal_marks(lines, place)
    has_weights = any(any(line.fields[2:]) for line in lines)
    weights: dict[str, Weight] = {}
    rows: list[Row] = []
    for k, (_, fields, _) in enumerate(lines):
        if len(fields) < 2 or not (fields[0] and fields[1]) or any(fields[3:]):
            hint = "; with decimal commas, separate the columns by ;" if len(fields) == 4 else ""
            raise InputError(f"{place(k)}: a row is `i j` or `i j weight`, not {quoted(fields)}{hint}")
        weight: Weight | None = weights.get(fields[2]) if has_weights and len(fields) > 2 else UNIT_WEIGHT
        if weight is None:
            weight = _weight(fields[2], place(k))
            if not (isinstance(weight, Scalar) and weight.is_uncertain()):  # equal balls are not one number
                weights[fields[2]] = weight
        rows.append((_label(fields[0]), _label(fields[1]), weight))
    _check_labels(rows, place)
    return BondRows(rows, place)


def _label(text: str) -> Hashable:
    """A whole number however it is written, or else the text."""
    if text.isascii() and text.isdigit() and len(text) < 19:
        return int(text)
    value = None if text[:1].isalpha() else _number(text)
    return int(value.p) if value is not None and value.q == 1 and abs(value) < 10**18 else text


def _number(text: str) -> Weight | None:
    try:
        return plain_number(text.replace(",", "."))
    except (InputError, LimitError):
        return None


def _weight(text: str, place: str) -> Weight:
    if not text:
        raise InputError(f"{place}: the weight is empty, though other rows have one; write 1 or 0")
    with located(f"{place}: weight {quoted(text)}"):
        text = text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) else text
        plain = plain_number(text)
        if plain is not None:
            return plain
        if re.fullmatch(r"[0-9]+([-/])[0-9]+\1[0-9]+", text):
            raise InputError("this looks like a date; a spreadsheet may have converted a fraction")
        value = parse_scalar(text, {})
    return to_weight(value, place)


def _check_labels(rows: list[Row], place: Callable[[int], str]) -> None:
    numbered = type(rows[-1][0] if len(rows) < 3 else rows[len(rows) // 2][0]) is int
    for k, row in enumerate(rows):
        for label in row[:2]:
            if isinstance(label, str) and not label[0].isalpha() and _number(label.split()[0]) is not None:
                raise InputError(f"{place(k)}: a site is a whole number or a name, not {quoted(label)}")
            if (type(label) is int) != numbered:
                raise InputError(
                    f"{place(k)}: site {quoted(label)} is a {'name' if numbered else 'number'}, unlike other "
                    "sites. Number them all or name them all; a line that is no bond can start with #."
                )


def _check_decimal_marks(lines: list[Line], place: Callable[[int], str]) -> None:
    """Refuse 1,250 unless the file shows that its commas are decimal."""
    texts = [line.fields[2] if len(line.fields) > 2 else "" for line in lines]
    commas = [k for k, text in enumerate(texts) if "," in text]
    doubtful = [k for k in commas if _MAYBE_THOUSANDS.fullmatch(texts[k])]
    if not doubtful:
        return
    k = doubtful[0]
    if any("." in text for text in texts) or (doubtful == commas and lines[k].separator != ";"):
        readings = f"{texts[k].replace(',', '.')} or {texts[k].replace(',', '')}"
        raise InputError(f"{place(k)}: the weight {texts[k]} may be {readings}; write the one that you mean")


def _data_lines(lines: list[Line], name: str) -> list[Line]:
    """The lines after any title and header, with their columns in the order i, j, weight."""
    for k, line in enumerate(lines[:_MOST_TITLE_LINES]):
        if any(type(_label(field)) is int for field in line.fields[:2]) and _could_be_bond(line):
            break
        with located(f"{name}, line {line.number}"):
            columns = _header_columns(line, lines[k + 1 :])
        if columns is not None:
            return [_selected(each, columns, len(line.fields), name) for each in lines[k + 1 :]]
    for k in range(min(len(lines) - 1, _MOST_TITLE_LINES)):
        if not _is_title(lines[k], lines[k + 1 :], name):
            return lines[k:]
    return lines[min(len(lines) - 1, _MOST_TITLE_LINES) :]


def _could_be_bond(line: Line) -> bool:
    fields = [field for field in line.fields if field]
    return len(fields) == 2 or (len(fields) == 3 and _number(fields[2]) is not None)


def _names_a_site(words: list[str], lines: list[Line]) -> bool:
    return any(field in words for line in lines for field in line.fields[:2] if field)


def _is_title(line: Line, rest: list[Line], name: str) -> bool:
    """Whether a leading line is no bond. A mistyped bond must not pass for a title."""
    numbers = sum(_number(field) is not None for field in line.fields[:2])
    if numbers:
        return numbers == 1 and sum(field[:1].isalpha() for field in line.fields) >= 2
    if type(_label(rest[-1].fields[0])) is int:
        return len(line.fields) != 3 or not _could_be_bond(line)
    if _names_a_site(line.fields[:2], rest):
        return False
    if not _could_be_bond(line):
        return (
            not any(field[:1].isdigit() or "(" in field for field in line.fields[2:3]) or len(line.fields) > 3
        )
    if len(line.fields) == 2 and len(rest) > 1 and _names_a_site(rest[0].fields[:2], rest[1:]):
        if line.separator != rest[0].separator:
            return True
        message = f"{name}, line {line.number} is read as a bond; if it is a title, start it with #"
        warnings.warn(message, QpfWarning, stacklevel=2)
    return False


def _header_columns(line: Line, rest: list[Line]) -> list[int] | None:
    """The columns of i, j and any weight, if this line is a header that we know."""
    words = [re.sub(r"\(.*\)|\[.*\]|[\W_]", "", field.casefold()) for field in line.fields]
    pairs = (
        k for k in range(len(words) - 1) if words[k] and _SITE_HEADINGS.fullmatch(" ".join(words[k : k + 2]))
    )
    first = next(pairs, None)
    if first is None or any(_number(field) is not None for field in line.fields):
        return None
    if _names_a_site(line.fields[first : first + 2], rest) or (
        len(words) == 2 and _is_lone_pair(words, rest)
    ):
        return None
    others = [
        k for k, word in enumerate(words) if k not in (first, first + 1) and word not in _INDEX_HEADINGS
    ]
    weights = [k for k in others if _WEIGHT_HEADING.fullmatch(words[k])]
    if len(weights) == 1 or not others or (first == 0 and others == [2]):
        return [first, first + 1, *(weights or others)]
    if rest and rest[0].separator == line.separator and len(rest[0].fields) == len(words):
        raise InputError(f"which of the columns {quoted([line.fields[k] for k in others])} is the weight?")
    return None


def _is_lone_pair(words: list[str], rest: list[Line]) -> bool:
    """Whether `a b` or `spin1 spin2` is a bond among named sites, though nothing else touches it."""
    is_named = not rest or type(_label(rest[-1].fields[0])) is not int
    stem = words[0][:-1]
    return is_named and (
        words == ["a", "b"]
        or (
            bool(stem) and words[0][-1] != "i" and (not rest or rest[0].fields[0].casefold().startswith(stem))
        )
    )


def _selected(line: Line, columns: list[int], width: int, name: str) -> Line:
    if columns == [0, 1, 2][:width]:
        return line
    if len(line.fields) <= max(columns) or any(line.fields[width:]):
        raise InputError(f"{name}, line {line.number}: the header has {width} columns, but this row does not")
    return line._replace(fields=[line.fields[k] for k in columns])
