"""Reading the certificate file. Its format is described in docs/reference/certificates.md."""

import dataclasses
import json
import typing
from types import UnionType
from typing import Any

from qpf_exact.bounds.claims import (
    LEAST_PRECISION,
    MOST_PRECISION,
    Claims,
    Rectangle,
    ScaledZ,
    StatedCoefficient,
)
from qpf_exact.bounds.quantities import FROM_LOG_Z
from qpf_exact.certificates.fields import Field
from qpf_exact.certificates.registry import prover_named
from qpf_exact.certificates.stored_model import Reader
from qpf_exact.certificates.stored_quantity import QUANTITY_FIELDS, stored_quantity
from qpf_exact.certificates.value import Certificate
from qpf_exact.certificates.writing import FORMAT, PLAIN_VERSION, QUANTITY_VERSION, THERMODYNAMICS
from qpf_exact.errors import InputError
from qpf_exact.expansions.routes import ROUTES
from qpf_exact.model.files import FilePath, read_file
from qpf_exact.model.finite import Description
from qpf_exact.model.syntax.messages import located, quoted, unknown
from qpf_exact.progress import Progress, silent

_MOST_MEGABYTES = 200
_FIELDS = (
    *("format", "format_version", "unverified_description", "beta", "eps", "per_site", "log_z", "z"),
    *THERMODYNAMICS,
    *("order", "coefficients", "bound", "witnesses", "route", "precision", "model", "uncertain"),
)


def load_certificate(path: FilePath, *, progress: Progress = silent) -> Certificate:
    """Read a saved certificate. Reading checks its form; only `verify` checks its claims.

    Args:
        path: A file written by `Certificate.save` or by `qpf certify -o`.
        progress: Called with the name of a stage and the fraction done, or None where that is unknown.

    Returns:
        The certificate as the file states it.

    Example:
        >>> import pathlib, tempfile
        >>> from qpf_exact import certify, named_model
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "chain.json")
        ...     certify(named_model("ising", lattice="chain"), beta=0.01, order=4, bound="tree").save(path)
        ...     print(*load_certificate(path).coefficients)
        0 0 1/2 0 -1/12
    """
    data = read_file(path, _MOST_MEGABYTES)
    with located(str(path)):
        try:
            document = json.loads(data, object_pairs_hook=_without_repeats)
        except (ValueError, RecursionError) as error:
            raise InputError(f"damaged, or not a JSON file: {error}") from None
        return _certificate(Field(document, ""), progress)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Programs disagree on which of two equal keys counts, so a reader might see an unverified one."""
    members: dict[str, Any] = {}
    for name, value in pairs:
        if name in members:
            raise ValueError(f"the field {quoted(name)} is repeated")
        members[name] = value
    return members


def _certificate(document: Field, progress: Progress) -> Certificate:
    if not isinstance(document.value, dict) or document.value.get("format") != FORMAT:
        raise InputError(f'not a certificate: it lacks "format": "{FORMAT}"')
    version = document.member("format_version").integer()
    if version not in (PLAIN_VERSION, QUANTITY_VERSION):
        raise InputError(
            f"format_version is {quoted(version)}, and this qpf-exact reads up to {QUANTITY_VERSION}"
        )
    names = _FIELDS if version == PLAIN_VERSION else (*_FIELDS, "quantity")
    fields = dict(zip(names, document.members(*names), strict=True))
    hamiltonian, geometry = fields["unverified_description"].members("hamiltonian", "geometry")
    reader = Reader(fields["uncertain"], progress)
    if fields["route"].text() not in ROUTES:
        raise unknown("route", fields["route"].text(), ROUTES)
    log_z = Rectangle(*(part.interval() for part in fields["log_z"].members("real", "imag")))
    stated = {name: fields[name].optional(Field.interval) for name in THERMODYNAMICS}
    certificate = Certificate(
        model=reader.model(fields["model"], Description(hamiltonian.text(), geometry.text())),
        order=fields["order"].integer(),
        per_site=fields["per_site"].flag(),
        _beta=reader.scalar(fields["beta"]),
        _eps=fields["eps"].optional(Field.number),
        _route=fields["route"].text(),
        _precision=fields["precision"].integer(LEAST_PRECISION, MOST_PRECISION),
        _coefficients=_coefficients(fields["coefficients"]),
        _witnesses=_witness(fields["witnesses"], prover_named(fields["bound"].text()).bound),
        _claims=Claims(log_z, **stated),
        _z=fields["z"].optional(_z),
    )
    return (
        certificate if version == PLAIN_VERSION else _with_quantity(certificate, reader, fields["quantity"])
    )


def _with_quantity(certificate: Certificate, reader: Reader, field: Field) -> Certificate:
    value, series, *_ = field.members("value", "series", *QUANTITY_FIELDS)
    quantity, model = stored_quantity(reader, field, certificate.model)
    claims, stated = certificate._claims, value.interval()
    has_own_field = quantity.name in FROM_LOG_Z
    if has_own_field and claims.of(quantity) != stated:
        raise value.error(f"must repeat the certificate's own {quantity.name}")
    return dataclasses.replace(
        certificate,
        model=model,
        _quantity=quantity,
        _claims=claims._replace(observable=None if has_own_field else stated),
        _other_series=tuple(map(_coefficients, series.items())),
    )


def _coefficients(field: Field) -> tuple[StatedCoefficient, ...]:
    return tuple(c.interval() if isinstance(c.value, list) else c.number() for c in field.items())


def _z(field: Field) -> ScaledZ:
    real, imag, exponent = field.members("real", "imag", "times_ten_to")
    if exponent.number().q != 1:
        raise exponent.error("must be a whole number")
    return ScaledZ(Rectangle(real.interval(), imag.interval()), exponent.number().p)


def _witness(field: Field, kind: Any) -> Any:
    """Return a witness of this type: bool, int, fmpq, a tuple of one type, or a dataclass of such."""
    if dataclasses.is_dataclass(kind) and isinstance(kind, type):
        types = typing.get_type_hints(kind)
        names = [
            each.name
            for each in dataclasses.fields(kind)
            if each.default is dataclasses.MISSING or field.has(each.name)
        ]
        members = zip(names, field.members(*names), strict=True)
        return kind(**{name: _witness(member, types[name]) for name, member in members})
    if isinstance(kind, UnionType):  # an optional witness is left out, never null
        return _witness(field, typing.get_args(kind)[0])
    if typing.get_origin(kind) is tuple:
        return tuple(_witness(item, typing.get_args(kind)[0]) for item in field.items())
    return field.flag() if kind is bool else field.integer() if kind is int else field.number()
