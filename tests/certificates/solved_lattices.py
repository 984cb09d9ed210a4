"""log Z per site of solved lattices, as functions of β, and reference values of some others."""

import math

import numpy as np

_K = (np.arange(4000) + 0.5) * math.pi / 4000

# The spin-1/2 Heisenberg chain from the Bethe-ansatz integral equations, good to about 1e-8:
# T, log Z, energy, entropy.
BETHE = [
    ("2", 0.718148018, -0.102203442, 0.667046297),
    ("1", 0.795388222, -0.204651603, 0.590736619),
    ("1/2", 1.077115255, -0.341408318, 0.394298618),
    ("1/4", 1.860558785, -0.418897373, 0.184969293),
]

# Padé approximants of the published series at T = 2, 1 and 1/2, to the digits in which they agree.
PADE = {
    "square": ("0.742808306", "0.89197228", "1.4002"),
    "triangular": ("0.755434135", "0.90597135", "1.3233"),
    "kagome": ("0.738109", "0.8555", "1.20"),
}


def onsager(beta):
    """−Σ σσ on the square lattice."""
    kappa = 2 * math.tanh(2 * beta) / math.cosh(2 * beta)
    integral = np.log((1 + np.sqrt(1 - (kappa * np.sin(_K)) ** 2)) / 2).mean()
    return float(np.logaddexp(2 * beta, -2 * beta) + integral / 2)


def spontaneous_magnetisation(beta):
    """Of σ in Onsager's model."""
    return max(0.0, 1 - math.sinh(2 * beta) ** -4) ** (1 / 8)


def xx_chain(beta, field=0.0):
    """Σ (SˣSˣ + SʸSʸ) − field · Σ Sᶻ."""
    half = beta * (np.cos(_K) - field) / 2
    return float(np.logaddexp(half, -half).mean())


def transverse_ising_chain(beta, field):
    """−Σ σᶻσᶻ − field · Σ σˣ."""
    half = beta * np.sqrt(1 + field**2 - 2 * field * np.cos(_K))
    return float(np.logaddexp(half, -half).mean())


def slope(function, at, step=1e-5):
    return (function(at + step) - function(at - step)) / (2 * step)


def holds(ball, value, slack=1e-9):
    return bool(ball.lower() - slack <= value <= ball.upper() + slack)


def holds_solution(certificate, log_z, beta):
    """Whether log Z, the free energy, the energy and the entropy are those of a solution."""
    value, energy = log_z(beta), -slope(log_z, beta)
    found = certificate.log_z.real, certificate.free_energy, certificate.energy, certificate.entropy
    return all(
        map(holds, found, (value, -value / beta, energy, value + beta * energy), (1e-9, 1e-9, 1e-7, 1e-6))
    )
