"""Exact high-temperature series of quantum partition functions, with proven error bounds."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qpf_exact import testing as testing
    from qpf_exact.certificates.build import certify as certify
    from qpf_exact.certificates.discs import Radii as Radii
    from qpf_exact.certificates.discs import radius as radius
    from qpf_exact.certificates.storage import load_certificate as load_certificate
    from qpf_exact.certificates.value import Certificate as Certificate
    from qpf_exact.certificates.verifier import Verdict as Verdict
    from qpf_exact.certificates.verifier import verify as verify
    from qpf_exact.errors import CheckError as CheckError
    from qpf_exact.errors import InputError as InputError
    from qpf_exact.errors import LimitError as LimitError
    from qpf_exact.errors import NotCertifiableError as NotCertifiableError
    from qpf_exact.errors import QpfError as QpfError
    from qpf_exact.errors import QpfWarning as QpfWarning
    from qpf_exact.errors import TimeLimitError as TimeLimitError
    from qpf_exact.errors import WorkerError as WorkerError
    from qpf_exact.estimates.curves import thermo as thermo
    from qpf_exact.estimates.dynamics.structure_factors import Spectrum as Spectrum
    from qpf_exact.estimates.dynamics.structure_factors import ZoneMap as ZoneMap
    from qpf_exact.estimates.dynamics.structure_factors import spectrum as spectrum
    from qpf_exact.estimates.dynamics.structure_factors import zone_map as zone_map
    from qpf_exact.estimates.results import Curve as Curve
    from qpf_exact.estimates.results import Curves as Curves
    from qpf_exact.estimates.results import Sweep as Sweep
    from qpf_exact.estimates.singularities import Analysis as Analysis
    from qpf_exact.estimates.singularities import analyze as analyze
    from qpf_exact.estimates.sweeps import sweep as sweep
    from qpf_exact.expansions.coefficients import Polynomial as Polynomial
    from qpf_exact.expansions.compute import estimate as estimate
    from qpf_exact.expansions.compute import series as series
    from qpf_exact.expansions.dynamics.compute import correlator as correlator
    from qpf_exact.expansions.dynamics.value import Correlator as Correlator
    from qpf_exact.expansions.value import Series as Series
    from qpf_exact.fitting.compute import fit as fit
    from qpf_exact.fitting.measurement import Measurement as Measurement
    from qpf_exact.fitting.results import Fit as Fit
    from qpf_exact.fitting.results import FittedParameter as FittedParameter
    from qpf_exact.formats.plots.results import plot as plot
    from qpf_exact.formats.read.bonds.reader import read_bonds as read_bonds
    from qpf_exact.formats.read.libraries.netket import from_netket as from_netket
    from qpf_exact.formats.read.libraries.openfermion import from_openfermion as from_openfermion
    from qpf_exact.formats.read.libraries.qiskit import from_qiskit as from_qiskit
    from qpf_exact.formats.read.libraries.quspin import from_quspin as from_quspin
    from qpf_exact.formats.read.libraries.qutip import from_qutip as from_qutip
    from qpf_exact.formats.read.measured.reader import read_measurement as read_measurement
    from qpf_exact.formats.read.model_files import load_model as load_model
    from qpf_exact.formats.reports.bond_classes import BondClass as BondClass
    from qpf_exact.formats.reports.bond_classes import bond_classes as bond_classes
    from qpf_exact.formats.series.stored import load_series as load_series
    from qpf_exact.formats.series.stored_correlator import load_correlator as load_correlator
    from qpf_exact.formats.series.stored_correlator import save_correlator as save_correlator
    from qpf_exact.formats.series.text import format_series as format_series
    from qpf_exact.formats.series.text import save_series as save_series
    from qpf_exact.formats.write.conversion import convert_model as convert_model
    from qpf_exact.linked.request import Estimate as Estimate
    from qpf_exact.model.finite import Model as Model
    from qpf_exact.model.general import GeneralSpinModel as GeneralSpinModel
    from qpf_exact.model.general import with_moment as with_moment
    from qpf_exact.model.graphs import BondList as BondList
    from qpf_exact.model.moments.definition import Moment as Moment
    from qpf_exact.model.named import named_model as named_model
    from qpf_exact.model.periodic import LatticeModel as LatticeModel
    from qpf_exact.polymers.abstract import PolymerCluster as PolymerCluster
    from qpf_exact.polymers.abstract import PolymerModel as PolymerModel
    from qpf_exact.polymers.quantum import QuantumPolymerModel as QuantumPolymerModel
    from qpf_exact.polymers.ursell import ursell as ursell

# Each name is imported on first use, so that the command starts at once.
_HOMES = {
    "errors": "CheckError InputError LimitError NotCertifiableError QpfError QpfWarning TimeLimitError "
    "WorkerError",
    "model.finite": "Model",
    "model.graphs": "BondList",
    "model.periodic": "LatticeModel",
    "model.general": "GeneralSpinModel with_moment",
    "model.moments.definition": "Moment",
    "model.named": "named_model",
    "expansions.compute": "estimate series",
    "linked.request": "Estimate",
    "expansions.dynamics.compute": "correlator",
    "expansions.dynamics.value": "Correlator",
    "expansions.value": "Series",
    "expansions.coefficients": "Polynomial",
    "polymers.abstract": "PolymerCluster PolymerModel",
    "polymers.quantum": "QuantumPolymerModel",
    "polymers.ursell": "ursell",
    "certificates.build": "certify",
    "certificates.value": "Certificate",
    "certificates.storage": "load_certificate",
    "certificates.discs": "Radii radius",
    "certificates.verifier": "Verdict verify",
    "estimates.curves": "thermo",
    "estimates.results": "Curve Curves Sweep",
    "estimates.dynamics.structure_factors": "Spectrum ZoneMap spectrum zone_map",
    "estimates.sweeps": "sweep",
    "estimates.singularities": "Analysis analyze",
    "fitting.compute": "fit",
    "fitting.measurement": "Measurement",
    "fitting.results": "Fit FittedParameter",
    "formats.read.measured.reader": "read_measurement",
    "formats.read.bonds.reader": "read_bonds",
    "formats.read.model_files": "load_model",
    "formats.write.conversion": "convert_model",
    "formats.reports.bond_classes": "BondClass bond_classes",
    "formats.read.libraries.openfermion": "from_openfermion",
    "formats.read.libraries.qiskit": "from_qiskit",
    "formats.read.libraries.quspin": "from_quspin",
    "formats.read.libraries.netket": "from_netket",
    "formats.read.libraries.qutip": "from_qutip",
    "formats.series.text": "format_series save_series",
    "formats.series.stored": "load_series",
    "formats.series.stored_correlator": "load_correlator save_correlator",
    "formats.plots.results": "plot",
}
_MODULES = {name: module for module, names in _HOMES.items() for name in names.split()}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name == "testing":
        return importlib.import_module("qpf_exact.testing")
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("qpf-exact")
    if name not in _MODULES:
        raise AttributeError(f"module 'qpf_exact' has no attribute {name!r}")
    return getattr(importlib.import_module(f"qpf_exact.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "testing"]
