"""Terms as sums of products of one-site letters: S⁺, S⁻, and diagonal operators whose mean is 0."""

from typing import NamedTuple

from flint import fmpq, fmpq_mpoly

from qpf_exact.linked.field.colouring import FieldLogarithm
from qpf_exact.linked.field.free_spins import FieldRing, Ladder
from qpf_exact.linked.hamiltonian.colouring import ColouredHamiltonian
from qpf_exact.linked.hamiltonian.merging import traceless_parts
from qpf_exact.linked.hamiltonian.term_types import Interaction
from qpf_exact.model.gauge import gauged
from qpf_exact.model.numbers.functions import inverse
from qpf_exact.model.operators import Operator
from qpf_exact.model.spins import spin_operator

# SPIN_Z is Sᶻ − ⟨Sᶻ⟩. A field that is no multiple of it has the letter OWN_FIELD + its interaction's number.
RAISE, LOWER, SPIN_Z, OWN_FIELD = range(4)

Word = tuple[int, ...]


class Exchange(NamedTuple):
    """The bond along × (Sᶻ − ⟨Sᶻ⟩)(Sᶻ − ⟨Sᶻ⟩) + across × (S⁺S⁻ + S⁻S⁺)."""

    along: fmpq_mpoly
    across: fmpq_mpoly


class SiteField(NamedTuple):
    """The field strength × letter."""

    strength: fmpq_mpoly
    letter: int


class Alphabet:
    """The letters of a Hamiltonian whose terms have lost their mean fields, and the means of their words.

    Attributes:
        exchanges: The bonds, by the numbers of their interactions. None is one of another form.
        fields: The same for the sites that have a field.
    """

    def __init__(self, hamiltonian: ColouredHamiltonian) -> None:
        assert isinstance(hamiltonian.summand, FieldLogarithm)
        self.ring: FieldRing = hamiltonian.summand.ring
        self.ladders: tuple[Ladder, ...] = hamiltonian.summand.ladders
        self._variables, self._gauge = hamiltonian.summand.variables(), hamiltonian.gauge
        self.chances = [self.ring.chances(ladder) for ladder in self.ladders]
        self._diagonals: dict[tuple[int, int], list[fmpq_mpoly]] = {}
        self._means: dict[tuple[int, Word], fmpq_mpoly] = {}
        for number, ladder in enumerate(self.ladders):
            self._add_letter(number, SPIN_Z, [self.ring.one * -k for k in range(len(ladder.rungs))])
        bonds = {term_type.interaction for term_type in hamiltonian.term_types}
        self.exchanges = {bond.number: self._exchange(bond) for bond in bonds}
        self.fields = {each.number: self._field(each) for each in set(hamiltonian.fields) if each.components}

    def mean(self, ladder: int, word: Word) -> fmpq_mpoly:
        """Return the mean, in a free spin, of a product of letters with as many S⁺ as S⁻."""
        if (ladder, word) not in self._means:
            total, dim = self.ring.zero, len(self.chances[ladder])
            for state, value in enumerate(self.chances[ladder]):
                for letter in word:
                    if letter == RAISE:  # it stands for both crossings of this step
                        value, state = value * (state * (dim - state)), state - 1
                    elif letter == LOWER:
                        state += 1
                    else:
                        value = self.ring.reduced(value * self._diagonals[ladder, letter][state])
                    if not 0 <= state < dim:
                        break
                else:
                    total += value
            self._means[ladder, word] = total
        return self._means[ladder, word]

    def _add_letter(self, ladder: int, letter: int, values: list[fmpq_mpoly]) -> None:
        mean = self.ring.reduced(sum(map(fmpq_mpoly.__mul__, values, self.chances[ladder]), self.ring.zero))
        self._diagonals[ladder, letter] = [value - mean for value in values]

    def _exchange(self, bond: Interaction) -> Exchange | None:
        if len(bond.dims) != 2 or min(bond.dims) < 2:
            return None

        def product(left: str, right: str) -> Operator:
            return gauged(
                spin_operator(left, bond.dims[0]).kron(spin_operator(right, bond.dims[1])), self._gauge
            )

        forms, totals = (product("Sz", "Sz"), product("Sp", "Sm") + product("Sm", "Sp")), [self.ring.zero] * 2
        for variable, matrix in bond.components:
            # What acts on one site alone is the mean field, which the letter SPIN_Z accounts for.
            rest = traceless_parts(matrix.operator).get((0, 1), Operator(bond.dims, {}))
            for index, form in enumerate(forms):
                place = min(form.entries)
                ratio = (
                    (rest.entries[place] * inverse(form.entries[place])).rational()
                    if place in rest.entries
                    else 0
                )
                rest -= form * (ratio or 0)
                totals[index] += self._variables[variable] * (ratio or 0)
            if rest:
                return None
        return Exchange(*totals)

    def _field(self, field: Interaction) -> SiteField | None:
        assert field.spin is not None
        values = [self.ring.zero] * field.dims[0]
        for variable, matrix in field.components:
            if any(row != column for row, column in matrix.entries):
                return None
            for k in range(len(values)):
                values[k] += self._variables[variable] * matrix.entries.get((k, k), (fmpq(0),))[0]
        slope = values[0] - values[1]
        if all(values[0] - value == slope * k for k, value in enumerate(values)):
            return SiteField(slope, SPIN_Z)
        self._add_letter(field.spin.number, OWN_FIELD + field.number, values)
        return SiteField(self.ring.one, OWN_FIELD + field.number)
