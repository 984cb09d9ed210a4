"""`read_measurement`: from a file of measured data to a `Measurement` for one mole."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import NamedTuple

import numpy as np

from qpf_exact.errors import InputError, QpfWarning
from qpf_exact.fitting.measurement import FORMS, Measurement, form_name, selected
from qpf_exact.fitting.monomials import Floats
from qpf_exact.formats.read.measured import mpms, spelled_units
from qpf_exact.formats.read.measured.cells import read_columns, read_table
from qpf_exact.formats.read.measured.columns import ChosenColumns, choose_columns
from qpf_exact.formats.read.measured.headings import ERROR, FIELD, TEMPERATURE
from qpf_exact.formats.text_files import read_text
from qpf_exact.model.files import FilePath
from qpf_exact.model.syntax.messages import located, quoted
from qpf_exact.units import EMU_PER_BOHR_MAGNETON, OERSTED_PER_TESLA

_MOST_MEGABYTES = 50
_LARGEST_DIAMAGNETISM = 0.05  # emu/mol; Pascal's constants give about 5e-7 times the molar mass
_SAME_FIELD, _SAME_TEMPERATURE = 0.02, 0.03
_MOST_FIELDS = 8  # in a raw file that is read as M/H; one with more has sweeps of the field


class _Sample(NamedTuple):
    mass: float | None
    molar_mass: float | None
    diamagnetic: float | None
    per_formula: float


def read_measurement(
    path: FilePath,
    /,
    *,
    measured: str | None = None,
    unit: str | None = None,
    columns: str | Sequence[str] | None = None,
    field: float | None = None,
    isotherm: float | None = None,
    mass: float | None = None,
    molar_mass: float | None = None,
    diamagnetic: float | None = None,
    per_formula: float = 1,
) -> Measurement:
    """Return the data in a file of plain columns, or in a raw file of a Quantum Design magnetometer.

    Headings say what the columns hold. Two columns without any are T in K and χ in emu/mol. If a column or
    a unit is in doubt, an `InputError` asks for the argument that settles it.

    Args:
        path: The file.
        measured: "chi", "chiT", "1/chi", "mu-eff", "C", "C/T" or "M".
        unit: The unit of that column, in place of its heading's, such as "m3/mol" or "1e-3 emu/mol".
        columns: A heading for each column in order, such as "T,skip,chi,error". For a raw file, the heading
            of the moment to use.
        field: The field in T. If the file has fields, only the points at this one are kept. 0 ignores them.
        isotherm: The temperature in K. If the file has temperatures, only the points at this one are kept.
        mass: The sample's mass in mg, which raw moments need.
        molar_mass: The mass of a mole of formula units in g, which raw moments and values per gram need.
        diamagnetic: The size of the diamagnetic susceptibility in emu per mole of formula units. The data
            are raised by it, whichever sign it is given with. A raw file needs it, and it may be 0.
        per_formula: The number of the model's sites, or of its molecules, in a formula unit.

    Returns:
        The data, for a mole of sites or molecules.

    Example:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = pathlib.Path(folder, "chi.csv").write_text("T (K);chiT (emu K/mol)\\n100;0,21\\n300;0,32")
        ...     read_measurement(pathlib.Path(folder, "chi.csv"))
        <Measurement of χT in emu K/mol: 2 points from 100 to 300 K>
    """
    positive = {
        "isotherm": isotherm,
        "mass": mass,
        "molar mass": molar_mass,
        "number per formula": per_formula,
    }
    for name, value in (positive | {"field": field, "diamagnetic correction": diamagnetic}).items():
        if value is not None and not (
            isinstance(value, Real) and (0 if name in positive else -math.inf) < value < math.inf
        ):
            raise InputError(
                f"the {name} must be a {'positive ' * (name in positive)}number, not {quoted(value)}"
            )
    if diamagnetic and abs(diamagnetic) > _LARGEST_DIAMAGNETISM:
        raise InputError(
            f"the diamagnetic correction is in emu/mol, so is {diamagnetic:g} meant as {diamagnetic:g}e-6?"
        )
    wanted = None if measured is None else form_name(measured)
    named = columns.split(",") if isinstance(columns, str) else columns
    text, sample = read_text(path, _MOST_MEGABYTES), _Sample(mass, molar_mass, diamagnetic, per_formula)
    with located(str(path)):
        if is_raw := mpms.is_mpms(text):
            _check_raw_sample(sample, mpms.stated_mass(text), wanted)
            chosen = mpms.mpms_columns(text, named)
        else:
            chosen = choose_columns(read_table(text), named, wanted, unit is not None)
        data = _measurement(chosen, unit, sample, field, isotherm)
        if is_raw and wanted != "M" and (wanted or len(set(data.fields.round(3))) <= _MOST_FIELDS):
            data = _as_susceptibility(data, wanted or "chi")
        if field == 0:
            data = replace(data, fields=0.0)
        return replace(data, source=f"{path}: {data.source}")


def _check_raw_sample(sample: _Sample, stated_mass: str | None, measured: str | None) -> None:
    hint = f" (the header says {stated_mass})" if stated_mass else ""
    flags = f"--mass in mg{hint}", "--molar-mass in g/mol", "--diamagnetic in emu/mol (0 for none)"
    if missing := [flag for flag, value in zip(flags, sample, strict=False) if value is None]:
        raise InputError(f"this is a raw MPMS file, whose moments need {' and '.join(missing)}")
    if measured and FORMS[measured].quantity == "specific-heat":
        raise InputError("this is a raw MPMS file, which holds moments and no specific heat")


def _measurement(
    chosen: ChosenColumns, unit: str | None, sample: _Sample, field: float | None, isotherm: float | None
) -> Measurement:
    headings = {name: heading for name, (_, heading) in chosen.columns.items()}
    numbers = np.array(read_columns(chosen.rows, [place for place, _ in chosen.columns.values()]))
    found, name = (
        dict(zip(headings, numbers.T, strict=True)),
        next(each for each in headings if each in FORMS),
    )
    if TEMPERATURE not in found and isotherm is None:
        raise InputError(
            "no column holds the temperature; name it with --columns, or give one with --isotherm"
        )
    if FIELD not in found and name == "M" and not field:
        raise InputError("no column holds the field; name it with --columns, or give one with --field")
    spelled = unit or headings[name].unit
    if not spelled and name in ("C", "C/T", "M"):
        raise InputError(
            f"what is the unit of {name}? Say so in its heading, or as in --unit '{FORMS[name].unit}'"
        )
    size = _molar_size(spelled or FORMS[name].unit, name, sample)
    temperatures = (
        found[TEMPERATURE] * spelled_units.kelvins(headings[TEMPERATURE].unit)
        if TEMPERATURE in found
        else isotherm
    )
    fields = found[FIELD] * spelled_units.teslas(headings[FIELD].unit) if FIELD in found else field or 0.0
    values = found[name] * size * (np.where(np.less(fields, 0), -1, 1) if name == "M" else 1)
    errors = found[ERROR] * size if ERROR in found else None
    if "%" in (headings[ERROR].text if ERROR in found else ""):
        errors = found[ERROR] * np.abs(values) / 100
    stated = (spelled or FORMS[name].unit).partition(";")[0]
    column = f"column {chosen.columns[name][0] + 1} is read as {FORMS[name].symbol} in {stated}"
    data = Measurement(
        temperatures,
        values,
        name,
        fields=np.abs(fields),
        errors=errors,
        source=column,
        is_unit_assumed=not spelled,
    )
    if field:
        data = _at(data, data.fields, abs(field), _SAME_FIELD, "T")
    if isotherm:
        data = _at(data, data.temperatures, isotherm, _SAME_TEMPERATURE, "K")
    return _without_diamagnetism(data, abs(sample.diamagnetic or 0) / sample.per_formula)


def _molar_size(unit: str, measured: str, sample: _Sample) -> float:
    """Return the factor that takes values in this unit to those of a mole of sites or molecules."""
    size, amount = spelled_units.value_unit(unit, measured)
    needed = {"--molar-mass": sample.molar_mass} if amount != "mol" else {}
    needed |= {} if amount else {"--mass": sample.mass}
    if missing := [flag for flag, value in needed.items() if value is None]:
        raise InputError(
            f"values in {quoted(unit)} need {' and '.join(missing)}, to be turned into those of a mole"
        )
    factor = needed.get("--molar-mass") or 1.0
    factor /= (needed.get("--mass") or 1000.0) / 1000 * sample.per_formula
    return size * math.pow(factor, {"1/chi": -1, "mu-eff": 0.5}.get(measured, 1))


def _at(data: Measurement, held: Floats, value: float, tolerance: float, unit: str) -> Measurement:
    """Return the points at one field or temperature."""
    if not (is_near := np.abs(held - value) <= tolerance * value).any():
        nearest = held[np.abs(held - value).argmin()]
        raise InputError(f"no point is at {value:g} {unit}; the nearest is at {nearest:.4g} {unit}")
    return selected(data, is_near)


def _without_diamagnetism(data: Measurement, size: float) -> Measurement:
    form = FORMS[data.measured]
    if not size or form.quantity == "specific-heat":
        return data
    added = size * (data.fields * OERSTED_PER_TESLA / EMU_PER_BOHR_MAGNETON if data.measured == "M" else 1)
    values = form.from_quantity(form.to_quantity(data.values, data.temperatures) + added, data.temperatures)
    return replace(data, values=values, source=f"{data.source}; {size:g} emu/mol is added for diamagnetism")


def _as_susceptibility(data: Measurement, measured: str) -> Measurement:
    """Return M/H in the wanted form."""
    if idle := int((data.fields == 0).sum()):
        warnings.warn(f"{idle} points in zero field give no M/H, and are left out", QpfWarning, stacklevel=3)
        data = selected(data, data.fields > 0)
    chi = data.values * EMU_PER_BOHR_MAGNETON / (data.fields * OERSTED_PER_TESLA)
    values = FORMS[measured].from_quantity(chi, data.temperatures)
    return replace(data, values=values, measured=measured, source=f"{data.source}; χ is M/H")
