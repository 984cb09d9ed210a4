"""Exact high-temperature series of quantum partition functions, with proven error bounds."""

from qpf_exact.errors import InputError, LimitError, NotCertifiableError, QpfError, QpfWarning, TimeLimitError
from qpf_exact.model.finite import Model
from qpf_exact.model.periodic import LatticeModel

__all__ = [
    "InputError",
    "LatticeModel",
    "LimitError",
    "Model",
    "NotCertifiableError",
    "QpfError",
    "QpfWarning",
    "TimeLimitError",
]
