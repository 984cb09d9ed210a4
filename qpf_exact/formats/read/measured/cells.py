"""A table of numbers as people save it: any separator, decimal points or commas, a title and comments."""

import csv
import math
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from qpf_exact.errors import InputError, QpfWarning
from qpf_exact.model.syntax.messages import quoted

SEPARATORS = (";", "\t", "|", " ", ",")  # the first that suits is taken, so a comma may be a decimal one
_NUMBER = re.compile(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eEdD][-+]?[0-9]{1,3})?")
_MISSING = re.compile(r"|-+|nan|n/?a|#n/a|null|none", re.IGNORECASE)
_COMMENT = re.compile(r'\s*"?(?:#(?!n/a)|%|!|//)+', re.IGNORECASE)
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_WORD = re.compile(r'"[^"]*"|\([^()]*\)|\[[^\[\]]*\]|(?:\([^()]*\)|\[[^\[\]]*\]|[^\s"])+')
_LINES_SAMPLED = 400
_MOST_LISTED = 5


class DataRow(NamedTuple):
    """The cells of one line, which is numbered from 1."""

    line: int
    cells: list[str]


class DataTable(NamedTuple):
    """The rows of numbers in a file, and the lines above them, without their comment marks."""

    above: list[str]
    rows: list[DataRow]
    separator: str


def read_table(text: str) -> DataTable:
    """Return the table in a text. Every line from the first row of numbers on is a row, unless a comment."""
    lines = [(k, line) for k, line in enumerate(text.split("\n"), 1) if line.strip(' \t;,|"-=:+')]
    plain = [(k, re.sub(r"\s+#(?![nN]/).*", "", line)) for k, line in lines if not _COMMENT.match(line)]
    sample = [line for _, line in plain[-_LINES_SAMPLED:]]
    separator = max(SEPARATORS, key=lambda each: sum(_is_data(split(line, each)) for line in sample))
    if separator == "\t" and any(
        len(split(x, " ")) > len(split(x, "\t")) and all(map(is_number, split(x, " "))) for x in sample
    ):
        separator = " "  # tabs and spaces are mixed
    rows = [DataRow(k, split(line, separator)) for k, line in plain]
    found = [row for row in rows if _is_data(row.cells)]
    if not found:
        raise InputError("found no line with two numbers, such as a temperature and a susceptibility")
    # A title may hold numbers too, but seldom in the same places as the rows do.
    usual = Counter(_pattern(row.cells) for row in found).most_common(1)[0][0]
    first = next(row.line for row in found if _pattern(row.cells) == usual)
    for row in reversed([each for each in rows if each.line < first]):
        if not _may_be_row(row.cells, usual):
            break
        first = row.line
    rows = [row for row in rows if row.line >= first]
    while not _may_be_row(rows[-1].cells, usual):
        warnings.warn(
            f"line {rows.pop().line} follows the numbers, and is left out", QpfWarning, stacklevel=2
        )
    above = [_COMMENT.sub("", line, 1) if _COMMENT.match(line) else line for k, line in lines if k < first]
    return DataTable(above, rows, separator)


def split(line: str, separator: str) -> list[str]:
    """Return a line's cells, without their quotes and spaces."""
    if separator == " ":
        return [word.strip('"') for word in _WORD.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def is_number(cell: str) -> bool:
    """Return whether a cell holds a number, with a decimal point or comma."""
    return bool(_NUMBER.fullmatch(_plain(cell)))


def read_columns(rows: Sequence[DataRow], columns: Sequence[int]) -> list[list[float]]:
    """Return the numbers in some columns, row by row. A row in which one is missing is left out, aloud."""
    picked = [DataRow(line, [cells[k] if k < len(cells) else "" for k in columns]) for line, cells in rows]
    _check_decimal_marks(picked)
    found, missing = [], []
    for line, cells in picked:
        if any(map(_MISSING.fullmatch, cells)):
            missing.append(str(line))
            continue
        for cell in cells:
            if not is_number(cell) or not math.isfinite(to_float(cell)):
                raise InputError(
                    f"line {line}: {quoted(cell)} is not a number; put # before a line to skip it"
                )
        found.append(list(map(to_float, cells)))
    if not found:
        raise InputError("no row has a number in every column that is needed")
    if missing:
        listed = ", ".join(missing[:_MOST_LISTED]) + ", …" * (len(missing) > _MOST_LISTED)
        warnings.warn(
            f"left out for a missing value: line{'s' * (len(missing) > 1)} {listed}", QpfWarning, stacklevel=2
        )
    return found


def to_float(cell: str) -> float:
    """Return the value of a cell that holds a number."""
    return float(_plain(cell).lower().replace(",", ".").replace("d", "e"))


def _check_decimal_marks(rows: Sequence[DataRow]) -> None:
    """Refuse commas that might group thousands."""
    numbers = [(line, cell) for line, cells in rows for cell in cells if is_number(cell)]
    commas = [each for each in numbers if "," in each[1]]
    if commas and (
        any("." in cell for _, cell in numbers) or all(_THOUSANDS.fullmatch(c) for _, c in commas)
    ):
        line, cell = commas[0]
        raise InputError(
            f"line {line}: is the comma in {quoted(cell)} a decimal mark? "
            "Write every number with a decimal point, and with no mark between thousands"
        )


def _plain(cell: str) -> str:
    return cell if cell.isascii() else re.sub("[−–]", "-", unicodedata.normalize("NFKC", cell))


def _pattern(cells: Sequence[str]) -> tuple[int, ...]:
    return tuple(k for k, cell in enumerate(cells) if is_number(cell))


def _may_be_row(cells: Sequence[str], usual: Sequence[int]) -> bool:
    """Return whether a line next to the numbers is a row, perhaps a faulty one, and not a remark."""
    numbers = [cells[k] if k < len(cells) and is_number(cells[k]) else "" for k in usual]
    has_decimals = any(not each.isdigit() for each in numbers if each)
    return bool(numbers[0]) or (all(numbers[1:]) and has_decimals and not any(cells[usual[-1] + 1 :]))


def _is_data(cells: Sequence[str]) -> bool:
    numbers = len(_pattern(cells))
    return numbers >= 2 and 2 * numbers >= sum(map(bool, cells))
