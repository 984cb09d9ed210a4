"""Exact high-temperature series of quantum partition functions, with proven error bounds."""

import importlib
from typing import Any

_HOMES = {
    "errors": "InputError LimitError NotCertifiableError QpfError QpfWarning TimeLimitError",
    "model.finite": "Model",
    "model.periodic": "LatticeModel",
    "model.named": "named_model",
    "formats.bonds_file": "read_bonds",
    "formats.model_file": "load_model",
    "expansions.compute": "series",
    "expansions.value": "Series",
    "expansions.coefficients": "Polynomial",
    "polymers.abstract": "PolymerModel",
    "polymers.quantum": "QuantumPolymerModel",
    "polymers.ursell": "ursell",
    "certificates.build": "certify",
    "certificates.value": "Certificate",
    "certificates.storage": "load_certificate",
    "certificates.discs": "radius",
    "certificates.verifier": "verify",
}
_MODULES = {name: module for module, names in _HOMES.items() for name in names.split()}


def __getattr__(name: str) -> Any:
    if name == "testing":
        return importlib.import_module("qpf_exact.testing")
    if name not in _MODULES:
        raise AttributeError(name)
    return getattr(importlib.import_module(f"qpf_exact.{_MODULES[name]}"), name)
