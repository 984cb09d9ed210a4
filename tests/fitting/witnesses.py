"""Closed forms and dense matrices, which share no code or constant with the fit."""

import functools

import numpy as np

CURIE, KELVIN_PER_TESLA, R, BOHR = 0.3751481, 0.6717138, 8.314463, 5584.939


def dimer_chi(temperatures, coupling, g=2.0):
    """The Bleaney-Bowers formula for J S·S, in emu per mole of dimers."""
    return 2 * CURIE * g**2 / (temperatures * (3 + np.exp(coupling / temperatures)))


def ising_chain(temperatures, coupling, field):
    """Return ⟨σ⟩ and C for −J Σ σσ − h Σ σ, from the transfer matrix."""

    def log_z(beta, h):
        k, x = beta * coupling, beta * h
        return k + np.log(np.cosh(x) + np.sqrt(np.sinh(x) ** 2 + np.exp(-4 * k)))

    beta, step = 1 / temperatures, 1e-4
    heat = (
        sum(weight * log_z(beta * (1 + k * step), field) for k, weight in ((-1, 1), (0, -2), (1, 1)))
        / step**2
    )
    return np.sinh(beta * field) / np.sqrt(np.sinh(beta * field) ** 2 + np.exp(-4 * beta * coupling)), heat


def spins(dims):
    """Return dense matrices [site][axis]."""
    found = []
    for site, dim in enumerate(dims):
        m = (dim - 1) / 2 - np.arange(dim)
        up = np.diag(np.sqrt(m[0] * (m[0] + 1) - m[1:] * m[:-1]), 1)
        local = [(up + up.T) / 2, (up - up.T) / 2j, np.diag(m)]
        factors = [[each if k == site else np.eye(d) for k, d in enumerate(dims)] for each in local]
        found.append([functools.reduce(np.kron, each) for each in factors])
    return np.array(found)


def dense_averages(hamiltonian, moment, temperature, field):
    """Return χ, M and C, with the first two from differences of log Z."""
    step = 1e-3 * temperature
    levels = [np.linalg.eigvalsh(hamiltonian - (field + k * step) * moment) / temperature for k in (-1, 0, 1)]
    below, here, above = (np.logaddexp.reduce(-each) * temperature for each in levels)
    chances = np.exp(-levels[1] - here / temperature)
    heat = chances @ levels[1] ** 2 - (chances @ levels[1]) ** 2
    return {
        "susceptibility": (above - 2 * here + below) / step**2,
        "magnetisation": (above - below) / (2 * step),
        "specific-heat": heat,
    }


def noisy(values, size, seed=0):
    return values * (1 + size * np.random.default_rng(seed).normal(size=len(values)))
