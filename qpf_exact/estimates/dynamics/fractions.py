"""From series of moments to a line shape, by a continued fraction. The last axis holds the powers of β."""

from typing import Any

import numpy as np

from qpf_exact.estimates.dynamics.zone import Floats

_DEPTH = 400  # of the continued fraction, with the coefficients that are extrapolated
_NEGLIGIBLE = 1e-10


def resummed(terms: Floats) -> Floats:
    """Return the sum of each row of terms: the median of its Padé approximants with no pole on the way."""
    order, found = terms.shape[-1] - 1, []
    padded = np.concatenate([terms, np.zeros_like(terms)], axis=-1)  # a negative power reads a zero
    for below in sorted({order // 2, (order + 1) // 2, max(0, order // 2 - 1)} if order > 1 else ()):
        above, steps = order - below, np.arange(below)
        system = padded[..., above + steps[:, None] - steps]
        tail = -(np.linalg.pinv(system, rcond=1e-13) @ terms[..., above + 1 :, None])[..., 0]
        denominator = np.concatenate([np.ones_like(terms[..., :1]), tail], axis=-1)
        numerator = (
            padded[..., np.arange(above + 1)[:, None] - np.arange(below + 1)] @ denominator[..., None]
        ).sum((-2, -1))
        along = denominator @ np.linspace(0, 1.1, 45) ** np.arange(below + 1)[:, None]
        value = numerator / np.where(denominator.sum(-1) == 0, np.nan, denominator.sum(-1))
        found.append((np.where((along > 0).all(-1), value, np.nan), value))
    if not found:
        return np.asarray(terms.sum(-1))
    sound, every = np.array(found).swapaxes(0, 1)
    chosen = np.where(np.isnan(sound).all(0), np.where(np.isnan(every), terms.sum(-1), every), sound)
    return np.asarray(np.nanmedian(chosen, axis=0))


def _product(left: Floats, right: Floats) -> Floats:
    length = min(len(left), len(right))
    return np.convolve(left, right)[:length] if length else left[:0]


def _quotient(left: Floats, right: Floats) -> Floats:
    found = np.zeros(min(len(left), len(right)))
    for n in range(len(found)):
        found[n] = (left[n] - found[:n] @ right[n:0:-1]) / right[0]
    return found


def _less(left: Floats, *others: Floats) -> Floats:
    length = min(map(len, (left, *others)))
    return np.asarray(left[:length] - sum(each[:length] for each in others))


def recurrence(moments: list[Floats], scale: float) -> tuple[list[Floats], list[Floats]]:
    """Return the series of the centres a_k and the squared widths b_k of a measure with these moments.

    This is Chebyshev's algorithm. It ends where a width vanishes beside `scale`, a squared frequency.
    """
    centres, widths, before, row = list[Floats](), list[Floats](), list[Floats](), moments
    while len(row) > 1:
        centre = _quotient(row[1], row[0])
        centres.append(_less(centre, _quotient(before[1], before[0])) if before else centre)
        after = [_less(row[k + 2], _product(centres[-1], row[k + 1])) for k in range(len(row) - 2)]
        if before:
            after = [_less(each, _product(widths[-1], before[k + 2])) for k, each in enumerate(after)]
        if not after:
            break
        widths.append(_quotient(after[0], row[0]))
        if widths[-1][0] <= _NEGLIGIBLE * scale:
            widths[-1] = np.zeros(1)
            break
        before, row = row, after
    return centres, widths


def continued(centres: list[float], widths: list[float]) -> tuple[Floats, Floats]:
    """Return the coefficients to full depth. The unknown widths follow a line that does not fall."""
    known = next((k for k, width in enumerate(widths) if not width >= 0), len(widths))
    centres, widths = centres[: known + 1] or [0.0], widths[:known] or [0.0]
    recent = np.array(widths[-4:] if len(widths) > 4 else widths[-3:])
    steps = np.arange(len(recent)) - (len(recent) - 1) / 2
    slope = recent[0] if len(widths) == 1 else max(0.0, steps @ recent / (steps @ steps))
    if len(recent) == 4:  # odd and even widths lie on two lines, and their gap is no slope
        slope = max(0.0, (recent[2:].sum() - recent[:2].sum()) / 4)
    tail = recent.mean() + slope * (steps[-1] + np.arange(1, _DEPTH - len(widths) + 1))
    return np.append(centres, np.full(_DEPTH - len(centres), np.mean(centres[-2:]))), np.append(widths, tail)


def line_shapes(centres: Floats, widths: Floats, frequencies: Any) -> Floats:
    """Return the densities (rows, frequencies) of fractions (rows, depth), above the real axis."""
    shifted, last = frequencies - centres[:, -1:], 2 * np.sqrt(widths[:, -1:])
    value = 2 / (shifted + np.sqrt(shifted - last) * np.sqrt(shifted + last))  # a constant tail closes it
    for level in reversed(range(centres.shape[1])):
        value = 1 / (frequencies - centres[:, level, None] - widths[:, level, None] * value)
    return np.asarray(-value.imag / np.pi)
