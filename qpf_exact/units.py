"""Physical constants, the units of energy for couplings, and the conventions for their sign and size."""

import functools
import math
import re
from dataclasses import replace

import numpy as np
from flint import fmpq

from qpf_exact.errors import InputError
from qpf_exact.model.finite import Model
from qpf_exact.model.general import GeneralSpinModel, SpinModel, stand_in_of
from qpf_exact.model.moments.attached import site_moments
from qpf_exact.model.numbers.scalars import ZERO, Scalar
from qpf_exact.model.operators import Operator
from qpf_exact.model.periodic import AnyModel
from qpf_exact.model.syntax.messages import unknown

# In SI. The first five are exact by definition. The Bohr magneton is CODATA's of 2022, and is taken as exact.
_BOLTZMANN, _AVOGADRO, _CHARGE = fmpq(1380649, 10**29), fmpq(602214076 * 10**15), fmpq(1602176634, 10**28)
_PLANCK, _LIGHT, _BOHR_MAGNETON = fmpq(662607015, 10**42), 299792458, fmpq(92740100657, 10**34)
DEFINITIONS = "k_B, N_A, e, h and c as the SI defines them, and μ_B = 9.2740100657e-24 J/T taken as exact"

EXACT_GAS_CONSTANT = _AVOGADRO * _BOLTZMANN  # J/(mol K)
EXACT_KELVIN_PER_TESLA = _BOHR_MAGNETON / _BOLTZMANN
EXACT_CURIE_EMU = _AVOGADRO * _BOHR_MAGNETON * EXACT_KELVIN_PER_TESLA / 10  # N μ_B²/k_B in emu K/mol
EXACT_KELVINS = {
    "K": fmpq(1),
    "meV": _CHARGE / _BOLTZMANN / 1000,
    "cm-1": 100 * _PLANCK * _LIGHT / _BOLTZMANN,
}

OERSTED_PER_TESLA = 1e4
GAS_CONSTANT, KELVIN_PER_TESLA = float(EXACT_GAS_CONSTANT), float(EXACT_KELVIN_PER_TESLA)
EMU_PER_BOHR_MAGNETON = float(1000 * _AVOGADRO * _BOHR_MAGNETON)  # of a mole
CURIE_EMU = float(EXACT_CURIE_EMU)
SI_PER_EMU = 4e-6 * math.pi  # a molar susceptibility in m³/mol, for each emu/mol
KELVINS = {name: float(value) for name, value in EXACT_KELVINS.items()}
ENERGY_SPELLINGS = {"K": "K", "meV": "meV"} | dict.fromkeys(["cm-1", "cm^-1", "cm⁻¹", "1/cm"], "cm-1")

USUAL_G = 2
CONVENTIONS = {"J": 1, "-J": -1, "-2J": -2}

_HAS_ITS_SIGN = re.compile(r"(^|\()\s*[-−][\d\s*/^S(]*J")


def chosen_energy_unit(given: str | None, own: str | None) -> str:
    """Return the key in `KELVINS` of the unit that is asked for, or else of the model's own, or else K."""
    if given is None:
        return own or "K"
    if str(given) not in ENERGY_SPELLINGS:
        raise unknown("energy unit", given, KELVINS)
    if own not in (None, ENERGY_SPELLINGS[given]):
        raise InputError(f"the model's file gives its couplings in {own}, so they cannot be taken as {given}")
    return ENERGY_SPELLINGS[given]


def convention_name(given: object) -> str:
    """Return the key in `CONVENTIONS` that a user means. None means H as it is written."""
    name = "J" if given is None else re.sub(r"[\s*+]", "", str(given)).replace("−", "-").upper()
    if name not in CONVENTIONS:
        raise unknown("convention", given, CONVENTIONS)
    return name


def convention_words(convention: object) -> str:
    """Return how the couplings enter H, to follow their unit in a report."""
    name = convention_name(convention)
    return "with H as written" if name == "J" else f"in the convention {name.replace('-', '−')}"


def in_convention(model: SpinModel, convention: object) -> SpinModel:
    """Return the model whose terms on two or more sites are the written ones times 1, −1 or −2."""
    factor, terms = CONVENTIONS[convention_name(convention)], stand_in_of(model)
    if factor == 1:
        return model
    written = terms.description.hamiltonian
    if _HAS_ITS_SIGN.search(written):
        raise InputError(
            f"H is written with its own minus sign, as {written}, and the convention {convention} would "
            "apply a second one. Leave the convention out"
        )
    if any(map(_has_one_site_part, joining_operators(model))):
        raise InputError(
            f"the convention {convention} is for the couplings between sites, but a term on several sites "
            "holds a one-site part too, such as a field. Write that as a term of its own, or write the "
            "factor into H"
        )
    words = f"{written}; every term on two or more sites times −{-factor}"
    description = terms.description._replace(hamiltonian=words)
    if isinstance(terms, Model):
        local = [x._replace(weight=x.weight * factor) if len(x.sites) > 1 else x for x in terms.local_terms]
        return with_terms(model, Model.from_checked(terms.dims, local, description, terms.site_moments))
    scaled = functools.cache(lambda operator: operator * fmpq(factor))
    cell = [x._replace(operator=scaled(x.operator)) if len(x.sites) > 1 else x for x in terms.cell_terms]
    return with_terms(model, replace(terms, cell_terms=tuple(cell), description=description))


def joining_operators(model: SpinModel) -> list[Operator]:
    """Return the different operators of the terms on two or more sites."""
    return [each for each in stand_in_of(model).operators() if len(each.dims) > 1]


def _has_one_site_part(operator: Operator) -> bool:
    """Return whether tracing out all sites but one can leave more than a multiple of the identity."""
    for slot, dim in enumerate(operator.dims):
        stride, left = math.prod(operator.dims[slot + 1 :]), dict[tuple[int, int], Scalar]()
        for (row, column), value in operator.entries.items():
            a, b = row // stride % dim, column // stride % dim
            if row - a * stride == column - b * stride:
                left[a, b] = left.get((a, b), ZERO) + value
        if len({left.pop((k, k), ZERO) for k in range(dim)}) > 1 or any(left.values()):
            return True
    return False


def with_terms(model: SpinModel, terms: AnyModel) -> SpinModel:
    """Return a model of the same spins, whose stand-in is `terms`."""
    return replace(model, _stand_in=terms) if isinstance(model, GeneralSpinModel) else terms


def missing_g(model: SpinModel) -> int:
    """Return the factor that turns the moment into Bohr magnetons: 2 for a bare spin, and else 1."""
    states_its_g = re.search(r"\bg\b", model.description.moment)
    return USUAL_G if not states_its_g and common_g(model) == 1 else 1


def common_g(model: SpinModel) -> float | None:
    """Return g if the moment is g times a component of the spin on every site, and else None."""
    sizes = set()
    for operator in {each for row in site_moments(stand_in_of(model)).components for each in row}:
        if operator.symbols():
            return None
        if operator.size > 1:
            levels, m = (
                np.linalg.eigvalsh(operator.to_numpy()),
                np.arange(operator.size) - (operator.size - 1) / 2,
            )
            if not np.allclose(levels, m * levels[-1] / m[-1]):
                return None
            sizes.add(round(float(levels[-1] / m[-1]), 10))
    return sizes.pop() or None if len(sizes) == 1 else None
