"""Physical constants in floating point, and the units of energy in which couplings may be given."""

import math

from qpf_exact.errors import InputError
from qpf_exact.model.syntax.messages import unknown

# In SI. The first five are exact by definition, and the Bohr magneton is CODATA's of 2022.
_BOLTZMANN, _AVOGADRO, _CHARGE = 1.380649e-23, 6.02214076e23, 1.602176634e-19
_PLANCK, _LIGHT, _BOHR_MAGNETON = 6.62607015e-34, 299792458, 9.2740100657e-24

OERSTED_PER_TESLA = 1e4
GAS_CONSTANT = _AVOGADRO * _BOLTZMANN  # J/(mol K)
KELVIN_PER_TESLA = _BOHR_MAGNETON / _BOLTZMANN
EMU_PER_BOHR_MAGNETON = 1e3 * _AVOGADRO * _BOHR_MAGNETON  # of a mole
CURIE_EMU = EMU_PER_BOHR_MAGNETON * KELVIN_PER_TESLA / OERSTED_PER_TESLA  # N μ_B²/k_B in emu K/mol
SI_PER_EMU = 4e-6 * math.pi  # a molar susceptibility in m³/mol, for each emu/mol

KELVINS = {"K": 1.0, "meV": 1e-3 * _CHARGE / _BOLTZMANN, "cm-1": 100 * _PLANCK * _LIGHT / _BOLTZMANN}
ENERGY_SPELLINGS = {"K": "K", "meV": "meV"} | dict.fromkeys(["cm-1", "cm^-1", "cm⁻¹", "1/cm"], "cm-1")


def chosen_energy_unit(given: str | None, own: str | None) -> str:
    """Return the key in `KELVINS` of the unit that is asked for, or else of the model's own, or else K."""
    if given is None:
        return own or "K"
    if str(given) not in ENERGY_SPELLINGS:
        raise unknown("energy unit", given, KELVINS)
    if own not in (None, ENERGY_SPELLINGS[given]):
        raise InputError(f"the model's file gives its couplings in {own}, so they cannot be taken as {given}")
    return ENERGY_SPELLINGS[given]
