"""Certificates, radii and verdicts as text for people, and the last two as JSON."""

from fractions import Fraction
from typing import Any

from flint import fmpq

from qpf_exact.bounds.claims import Rectangle, ScaledZ, free_energy_of
from qpf_exact.bounds.numerals import decimal_text, rough
from qpf_exact.bounds.quantities import FREE_ENERGY
from qpf_exact.bounds.rounding import Interval, decimal_exponent, round_down
from qpf_exact.certificates.discs import Radii
from qpf_exact.certificates.value import Certificate
from qpf_exact.certificates.verifier import Verdict
from qpf_exact.formats.tables import aligned, model_rows, number_text

FORMAT_VERSION = 1

_USUAL_DIGITS = 20


def certificate_report(certificate: Certificate) -> str:
    claims, z, eps = certificate._claims, certificate._z, certificate._eps
    each = " per site" if certificate.per_site else ""
    digits = _USUAL_DIGITS + (max(0, -decimal_exponent(eps) - 10) if eps else 0)
    rows = [(certificate._label(), _ball(claims.observable, digits))] if claims.observable else []
    rows.append((f"log Z{each}", _rectangle(claims.log_z, digits)))
    if z is not None:
        rows.append(("Z", _scaled(z, digits)))
    free_energy = free_energy_of(claims.log_z, certificate._beta, padded=False)
    if free_energy is not None and certificate._quantity != FREE_ENERGY:
        rows.append((f"free energy{each}", _ball(free_energy, digits)))
    for name, interval in zip(("energy", "entropy", "specific heat"), claims[1:], strict=False):
        if interval is not None:
            rows.append((name + each, _ball(interval, digits)))
    series = [("n", f"coefficient of β^n in log(Z/dim){each}")]
    series += [(str(n), number_text(value)) for n, value in enumerate(certificate.coefficients)]
    return "\n\n".join([aligned(certificate._facts()), aligned(rows), aligned(series)])


def radii_report(radii: Radii) -> str:
    rows = [("bound", "Z ≠ 0 for |β| ≤", "times the paper's" if radii.lemma else "")]
    for name, radius in radii.discs.items():
        gain = f"{int(10 * radius / radii.lemma) / 10:g}" if radii.lemma else ""
        rows.append((name, decimal_text(round_down(_exact(radius), 6)), gain))
    parts = [aligned(model_rows(radii.description)), aligned(rows)]
    notes = [(f"No {name}:", reason) for name, reason in radii.inapplicable.items()]
    if zero := radii._zero:
        place = _rectangle(Rectangle(zero.real, zero.imag), 10)
        notes.append(("Nearest zero:", f"|β| = {_ball(zero.modulus, 10)}, at β = {place}"))
    return "\n\n".join([*parts, aligned(notes)] if notes else parts)


def radii_document(radii: Radii) -> dict[str, Any]:
    zero = radii._zero
    return {
        "format_version": FORMAT_VERSION,
        "hamiltonian": radii.description.hamiltonian,
        "geometry": radii.description.geometry,
        "radius": decimal_text(_exact(radii.radius)),
        "lemma": radii.lemma and decimal_text(_exact(radii.lemma)),
        "discs": {name: decimal_text(_exact(value)) for name, value in radii.discs.items()},
        "nearest_zero": zero
        and {name: list(map(decimal_text, ends)) for name, ends in zero._asdict().items()},
    }


def verdict_report(verdict: Verdict) -> str:
    rows = [("passed", *step) for step in verdict.passed.items()]
    if not verdict:
        rows.append(("FAILED", str(verdict.failed_step), str(verdict.reason)))
    rows += [("not checked", *step) for step in verdict.skipped.items()]
    if not verdict:
        return f"{aligned(rows)}\n\nNOT VERIFIED: the step {verdict.failed_step!r} failed."
    but = ", except that the coefficients were skipped" if "coefficients" in verdict.skipped else ""
    return f"{aligned(rows)}\n\nVerified{but}."


def verdict_document(verdict: Verdict) -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, "verified": bool(verdict), **vars(verdict)}


def _ball(interval: Interval, digits: int) -> str:
    """Return text that holds the interval: middle ± radius, or the ends of a wide one."""
    low, high = interval
    if low == high:
        return decimal_text(low)
    size = max(abs(low), abs(high))
    unit = fmpq(10) ** max(decimal_exponent(high - low) - 2, min(decimal_exponent(size), 0) + 1 - digits)
    if 4 * (high - low) > size:
        return f"[{decimal_text((low / unit).floor() * unit)}, {decimal_text((high / unit).ceil() * unit)}]"
    middle = ((low + high) / 2 / unit).round() * unit
    return f"{decimal_text(middle)} ± {rough(max(high - middle, middle - low), 2)}"


def _rectangle(rectangle: Rectangle, digits: int) -> str:
    real, imag = (_ball(part, digits) for part in rectangle)
    return real if imag == "0" else f"({real}) + ({imag})i"


def _scaled(z: ScaledZ, digits: int) -> str:
    if abs(z.exponent) > 5:
        return f"({_rectangle(z.mantissa, digits)}) × 10^{z.exponent}"
    scale = fmpq(10) ** int(z.exponent)
    return _rectangle(Rectangle(*(Interval(low * scale, high * scale) for low, high in z.mantissa)), digits)


def _exact(value: Fraction) -> fmpq:
    return fmpq(value.numerator, value.denominator)
