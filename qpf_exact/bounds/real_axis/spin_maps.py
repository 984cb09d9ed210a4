"""The two unitary maps of a site's states from which the symmetries of blocks and mirrors are built."""

from dataclasses import dataclass

from qpf_exact.model.operators import Operator


@dataclass(frozen=True)
class SpinMap:
    """A rotation of a spin by π about an axis, or none, written for the states 0 … d − 1 of any site.

    Attributes:
        reverses: Whether state k becomes state d − 1 − k, as under the rotation about x.
        alternates: Whether state k gains the sign (−1)^k, as under the rotation about z.
    """

    reverses: bool
    alternates: bool

    def of(self, operator: Operator, slots: range | None = None) -> Operator:
        """Return U · operator · U†, with the map U on these slots, or on all."""

        def image(index: int) -> tuple[int, int]:
            number, sign = 0, 1
            for slot, (digit, dim) in enumerate(zip(operator.digits(index), operator.dims, strict=True)):
                is_mapped = slots is None or slot in slots
                sign *= -1 if is_mapped and self.alternates and digit % 2 else 1
                number = number * dim + (dim - 1 - digit if is_mapped and self.reverses else digit)
            return number, sign

        entries = {}
        for (row, column), value in operator.entries.items():
            (new_row, row_sign), (new_column, column_sign) = image(row), image(column)
            entries[new_row, new_column] = value * (row_sign * column_sign)
        return Operator(operator.dims, entries)


SPIN_MAPS = tuple(SpinMap(reverses, alternates) for reverses in (False, True) for alternates in (False, True))
