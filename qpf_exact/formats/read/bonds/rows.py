"""The lines of a table of bonds, split into fields however they are separated."""

import contextlib
import csv
import itertools
import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

from flint import fmpq

from qpf_exact.errors import InputError, LimitError
from qpf_exact.formats.read.bonds.limits import LONGEST_LINE, Allowance
from qpf_exact.model.syntax.expressions import plain_number
from qpf_exact.model.syntax.messages import quoted

MOST_COLUMNS = 30

_BATCH = 1 << 16  # characters
_MOST_SEARCHED = 200
# Most lines are words with one separator between them, which `str.split` can take apart.
_PLAIN = re.compile(r"[-+./*\w ]*+|[-+./\w]++([ ,;\t])[-+./\w]++(?:\1[-−+.,/*\w]++)*+")
_SITE, _WEIGHT = r"[-+./\w]{1,999}+", r"[-−+.,/*\w]{1,999}+"
_UNIFORM = re.compile(
    rf"{_SITE}(?P<pair>[ ,;\t]){_SITE}(?:\n{_SITE}(?P=pair){_SITE})*+"
    rf"|{_SITE}(?P<triple>[ ,;\t]){_SITE}(?P=triple){_WEIGHT}"
    rf"(?:\n{_SITE}(?P=triple){_SITE}(?P=triple){_WEIGHT})*+"
)
_COMMENT = re.compile(r"""^[\s"]*(?:[#%!]|//).*|"[^"]*"|\{[^{}]*\}|((?:#|(?<=\s)(?:[%!]|//)).*)""")
_PROTECTED = re.compile(r'"[^"]*"|\([^()]*\)|\[[^\[\]]*\]')
_WORD = re.compile(rf"(?:{_PROTECTED.pattern}|\S)+")
_WHOLE_FLOAT = re.compile(r"([0-9])\.([0-9]+)e\+(0[0-9])")
_NOT_ONE_SITE = re.compile(r",|^[0-9]+ ")
_WRAPPED = re.compile(r"(?:np\.\w+|Fraction|Decimal)\((.*)\)")
_ATTRIBUTES = re.compile(r"\{([^{}]*)\}\s*$")
_ATTRIBUTE = re.compile(r"""['"]([^'"]*)['"]:\s*((?:\([^()]*\)|[^,(]++|\()++)""")


class Line(NamedTuple):
    """A line that holds more than comments and separators."""

    number: int
    fields: list[str]
    separator: str


class Batch(NamedTuple):
    """This holds successive lines as columns.

    Attributes:
        numbers: Each line's number.
        widths: How many fields each line has.
        separators: What stands between each line's fields.
        columns: The fields, which are empty past a line's end.
    """

    numbers: Sequence[int]
    widths: Sequence[int]
    separators: Sequence[str]
    columns: list[Sequence[str]]

    def lines(self) -> Iterator[Line]:
        """Yield the lines one by one."""
        for number, width, separator, *fields in zip(*self[:3], *self.columns, strict=True):
            yield Line(number, fields[:width], separator)

    def after(self, count: int) -> "Batch":
        """Return the batch without its first `count` lines."""
        columns = [column[count:] for column in self.columns]
        return Batch(self.numbers[count:], self.widths[count:], self.separators[count:], columns)


class Table:
    """The text of a bonds file, which is split a batch at a time so that only the text is kept.

    Attributes:
        name: The file's name, for messages.
        allowance: What is left of its limit of lines.
    """

    def __init__(self, text: str, name: str) -> None:
        self.allowance = Allowance(text.count("\n", 0, -1) + 1, name)
        self._text, self.name = text, name

    def batches(self) -> Iterator[Batch]:
        """Yield the lines that hold more than comments and separators."""
        number, start = 1, 0
        while start < len(self._text):
            end = self._line_end(start + _BATCH)
            piece = self._text[start:end]
            if batch := _uniform_batch(piece.removesuffix("\n"), number) or _gathered(
                self._lines(piece, number)
            ):
                yield batch
            number, start = number + piece.count("\n") + 1, end + 1

    def lines_with(self, word: str) -> Iterator[Line]:
        """Yield the first lines in which `word` stands by itself, without splitting the others."""
        escaped, number, at = re.escape(word), 1, 0
        pattern = re.compile(rf"{escaped}(?<!\w{escaped})(?!\w)")
        for _ in range(_MOST_SEARCHED):
            if not (match := pattern.search(self._text, at)):
                return
            number += self._text.count("\n", at, match.start())
            start, at = self._text.rfind("\n", 0, match.start()) + 1, self._line_end(match.start())
            with contextlib.suppress(InputError, csv.Error):  # the line's own turn will come
                yield Line(number, *_split(self._text[start : min(at, start + LONGEST_LINE)]))

    def _lines(self, piece: str, first: int) -> Iterator[tuple[int, list[str], str]]:
        for number, line in enumerate(piece.split("\n"), first):
            try:
                if len(line) > LONGEST_LINE:
                    raise LimitError(f"a line may have at most {LONGEST_LINE} characters")
                if (plain := _PLAIN.fullmatch(line)) and "//" not in line:
                    fields, separator = line.split(plain[1]), plain[1] or " "
                else:
                    self.allowance.count_marked_line(line)
                    fields, separator = _split(line)
            except (InputError, LimitError, csv.Error) as error:
                kind = LimitError if isinstance(error, LimitError) else InputError
                raise kind(f"{self.name}, line {number}: {error}") from None
            if len(fields) > MOST_COLUMNS:  # past any header, it matters only whether something is there
                fields[MOST_COLUMNS:] = ["".join(fields[MOST_COLUMNS:])]
            if any(fields):
                yield number, fields, separator

    def _line_end(self, at: int) -> int:
        end = self._text.find("\n", at)
        return len(self._text) if end < 0 else end


def site_label(text: str) -> Hashable:
    """Return a whole number however it is written, or else the text."""
    if text.isascii() and text.isdigit() and len(text) < 19:
        return int(text)
    if whole := _WHOLE_FLOAT.fullmatch(text):  # as NumPy saves it
        digits, length = whole[1] + whole[2], 1 + int(whole[3])
        if length <= len(digits) and not digits[length:].strip("0"):
            return int(digits[:length])
    value = None if text[:1].isalpha() else field_number(text)
    return int(value.p) if value is not None and value.q == 1 and abs(value) < 10**18 else text


def field_number(text: str) -> fmpq | None:
    """Return the number in a field, with a decimal point or comma, or None if it holds anything else."""
    try:
        return plain_number(text.replace(",", "."))
    except (InputError, LimitError):
        return None


def _uniform_batch(piece: str, first: int) -> Batch | None:
    """Return the piece's lines if all are plain and alike, as in most large files. One call splits them."""
    if not (match := _UNIFORM.fullmatch(piece)) or "//" in piece:
        return None
    separator, width = match["pair"] or match["triple"], 2 if match["pair"] else 3
    fields, count = piece.replace("\n", separator).split(separator), piece.count("\n") + 1
    if len(fields) != width * count:  # commas that separate are no decimal commas
        return None
    columns: list[Sequence[str]] = [fields[k::width] for k in range(width)]
    return Batch(range(first, first + count), [width] * count, [separator] * count, columns)


def _gathered(lines: Iterable[tuple[int, list[str], str]]) -> Batch | None:
    if not (parts := list(zip(*lines, strict=True))):
        return None
    numbers, rows, separators = parts
    return Batch(numbers, list(map(len, rows)), separators, list(itertools.zip_longest(*rows, fillvalue="")))


def _split(line: str) -> tuple[list[str], str]:
    line = line.replace("“", '"').replace("”", '"')
    if "#" in line or "%" in line or "!" in line or "//" in line:
        line = _COMMENT.sub(_without_comment, line)
    if line.count(";") == 1:
        line = line.rstrip().removesuffix(";")
    weight = []
    if "{" in line and (attributes := _ATTRIBUTES.search(line)):
        line, weight = line[: attributes.start()].rstrip(" \t,;"), _networkx_weight(attributes[1])
    is_protected = '"' in line or "(" in line or "[" in line
    separator = _separator(_PROTECTED.sub("x", line) if is_protected else line)
    if separator == " ":
        fields = [word.strip('"') for word in _WORD.findall(line)] if is_protected else line.split()
    elif '"' in line:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        fields = line.split(separator)
    return [field.strip().strip("'") for field in fields] + weight, separator


def _without_comment(match: re.Match[str]) -> str:
    is_text = match[1] is None and match[0][0] in '"{' and not re.match(r'"\s*(?:[#%!]|//)', match[0])
    return match[0] if is_text else ""


def _separator(line: str) -> str:
    if ";" in line:
        return ";"
    cells = [cell.strip() for cell in line.split("\t", 2)] if "\t" in line else []
    # "0 1<tab>2" mixes tabs with spaces, but "site A<tab>site B" has names with spaces in them.
    if len(cells) > 1 and not any(map(_NOT_ONE_SITE.search, cells[:2])):
        is_padded = "" in line.rstrip().split("\t")[1:] or (not cells[0] and cells[1].isdigit())
        return " " if is_padded else "\t"
    # Where the first two words hold no comma, a later one is a decimal comma.
    return "," if "," in "".join(line.split(None, 2)[:2]) else " "


def _networkx_weight(attributes: str) -> list[str]:
    values = dict(_ATTRIBUTE.findall(attributes))
    if "weight" not in values:
        numeric = [key for key, value in values.items() if not value.startswith(("'", '"'))]
        if numeric:
            raise InputError(f"the edge has {quoted(numeric[0])} but no 'weight'; rename or remove it")
        return []
    value = values["weight"].strip().strip("'\"")
    if wrapped := _WRAPPED.fullmatch(value):
        value = wrapped[1].strip("'").replace(", ", "/")
    return [value]
