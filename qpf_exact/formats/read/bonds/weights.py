"""The third column of a table of bonds: numbers, expressions and the names of couplings."""

import re
from collections.abc import Sequence

from flint import fmpq

from qpf_exact.errors import InputError, LimitError
from qpf_exact.formats.read.bonds.limits import Allowance
from qpf_exact.formats.read.bonds.rows import Batch
from qpf_exact.model.graphs import UNIT_WEIGHT, BondWeight, NamedWeight, to_weight
from qpf_exact.model.syntax.expressions import NOT_FINITE, names_in, parse_scalar, plain_number
from qpf_exact.model.syntax.messages import quoted

_MOST_REMEMBERED = 2000
_SPARE_BITS = 330  # what an exponent within ±99 adds to a number's written digits
_SHORT_DECIMAL = re.compile(r"^([-+]?[0-9]{1,40}+)(?:[.,]([0-9]{1,60}+))?(?:[eE]([-+]?[0-9]{1,2}))?$", re.M)
_POWERS_OF_TEN = {power: fmpq(10) ** power for power in range(-160, 100)}
_MISSING = ("n/a", "na", "none", "null")
_DECIMAL_COMMA = re.compile(r"[^0-9,.]?[0-9]*,[0-9]+(?:[eEdD].?[0-9]+)?")
_MAYBE_THOUSANDS = re.compile(r"[^0-9]?[1-9][0-9]{0,2},[0-9]{3}")


class WeightColumn:
    """This reads one file's weights, and gathers what can be judged only from all of them."""

    def __init__(self, name: str, allowance: Allowance) -> None:
        self._name, self._allowance = name, allowance
        self._known: dict[str, BondWeight | NamedWeight] = {}
        self._empty_line = self._bare_line = 0
        self._has_weight = self._has_point = self._has_decimal_comma = False
        self._doubtful: tuple[str, int, str] | None = None
        self._named: NamedWeight | None = None

    def read(self, batch: Batch) -> list[BondWeight | NamedWeight]:
        """Return the weight of each line."""
        if 2 in batch.widths:
            self._bare_line = self._bare_line or batch.numbers[batch.widths.index(2)]
        if len(batch.columns) == 2:
            return [UNIT_WEIGHT] * len(batch.numbers)
        texts = batch.columns[2]
        # Equal weights share one number, until it is plain that most are different.
        if len(self._known) >= _MOST_REMEMBERED and (decimals := self._decimals(texts)):
            return decimals
        rows = zip(texts, batch.numbers, batch.separators, batch.widths, strict=True)
        return [self._one(text, line, mark) if width > 2 else UNIT_WEIGHT for text, line, mark, width in rows]

    def check(self) -> None:
        """Refuse what the other rows leave in doubt: a missing weight, or a comma as in 1,250."""
        if self._empty_line and self._has_weight:
            raise InputError(
                f"{self._name}, line {self._empty_line}: the weight is empty, though other rows have one; "
                "write 1 or 0"
            )
        if self._named and self._bare_line:
            raise InputError(
                f"{self._named.place} names a coupling, but line {self._bare_line} has no weight. "
                "Give every row a weight, or put # before a remark."
            )
        if self._doubtful:
            text, line, separator = self._doubtful
            if self._has_point or not (self._has_decimal_comma or separator == ";"):
                raise InputError(
                    f"{self._name}, line {line}: the weight {text} may be {text.replace(',', '.')} or "
                    f"{text.replace(',', '')}; write the one that you mean"
                )

    def _decimals(self, texts: Sequence[str]) -> list[BondWeight | NamedWeight]:
        """Return the weights if all are short decimals, which one call can take apart, or else none."""
        joined = "\n".join(texts)
        found = _SHORT_DECIMAL.findall(joined)
        if len(found) < len(texts):
            return []
        if "," in joined and any(map(_MAYBE_THOUSANDS.fullmatch, texts)):
            return []
        self._has_point |= "." in joined
        self._has_decimal_comma |= "," in joined
        return [
            _POWERS_OF_TEN[int(exponent or 0) - len(decimals)] * int(whole + decimals)
            for whole, decimals, exponent in found
        ]

    def _one(self, text: str, line: int, separator: str) -> BondWeight | NamedWeight:
        weight = self._known.get(text)
        if weight is not None:
            return weight
        if not text:
            self._empty_line = self._empty_line or line
            return UNIT_WEIGHT
        self._has_weight = True
        if "." in text:
            self._has_point = True
        try:
            written = self._without_comma(text, line, separator) if "," in text else text
            weight = plain_number(written)
            if weight is not None and weight.height_bits() <= 4 * len(text) + _SPARE_BITS:
                if len(self._known) < _MOST_REMEMBERED:
                    self._known[text] = weight
                return weight
            weight = self._expression(written, line)
        except (InputError, LimitError) as error:
            raise type(error)(f"{self._place(text, line)}: {error}") from None
        if "[" not in text:  # equal balls are not one number
            self._known[text] = weight
        return weight

    def _place(self, text: str, line: int) -> str:
        return f"{self._name}, line {line}: weight {quoted(text)}"

    def _without_comma(self, text: str, line: int, separator: str) -> str:
        if _MAYBE_THOUSANDS.fullmatch(text):
            self._doubtful = self._doubtful or (text, line, separator)
        else:
            self._has_decimal_comma = True
        return text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) else text

    def _expression(self, text: str, line: int) -> BondWeight | NamedWeight:
        self._allowance.count_expression(text)
        if re.fullmatch(r"[0-9]+([-/])[0-9]+\1[0-9]+", text):
            raise InputError("this looks like a date; a spreadsheet may have converted a fraction")
        if re.fullmatch(r"\([0-9.,]+\)", text):
            raise InputError("a spreadsheet's brackets may mean a minus sign; write the sign, or drop them")
        if text.lower() in _MISSING:
            raise InputError("this marks a missing value; write a number, or remove the row")
        names = sorted(names_in(text))
        if not names or any(name.lower() in NOT_FINITE for name in names):
            return to_weight(parse_scalar(text), "its value")
        weight = NamedWeight(text, tuple(names), self._place(text, line))
        self._named = self._named or weight
        return weight
