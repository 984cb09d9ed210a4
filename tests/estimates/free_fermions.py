"""The XX chain's Sᶻᶻ(q, ω) from free fermions of energy cos k, beside the estimate."""

import numpy as np

import qpf_exact as qpf


def exact_spectrum(q, temperature, frequencies, resolution):
    """The particle-hole continuum, with its relaxation function broadened as that of the estimate is."""
    k = 2 * np.pi * (np.arange(1500) + 0.37) / 1500
    before, after = np.cos(k) / temperature, np.cos(k + 2 * np.pi * q) / temperature
    weights = (np.tanh(after / 2) - np.tanh(before / 2)) / 2 / (after - before)
    detuning = frequencies[:, None] - temperature * (after - before)
    relaxation = (weights * resolution / np.pi / (detuning**2 + resolution**2)).mean(axis=1)
    x = frequencies / temperature
    return relaxation * x / -np.expm1(-x)


def compared(correlator, temperature, q, resolution):
    """Return the estimate, the true values, and ∫|estimate − truth| dω / ∫truth dω."""
    frequencies = np.linspace(-3, 3, 400)
    found = qpf.spectrum(correlator, temperature, path=[q], frequencies=frequencies, resolution=resolution)
    exact = exact_spectrum(q, temperature, frequencies, resolution)
    return found, exact, abs(found.intensities[0] - exact).sum() / exact.sum()


def xx_correlator(order):
    return qpf.correlator(qpf.named_model("xxz", lattice="chain", delta=0), order)
