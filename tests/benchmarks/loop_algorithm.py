"""Quantum Monte Carlo for Heisenberg magnets with no frustration, as a witness that uses no series.

This is the loop algorithm in continuous time. A spin S is 2S spins 1/2, which are permuted at random where
imaginary time closes on itself; that projects them on their symmetric states.
"""

import itertools

import numba
import numpy as np


def torus_bonds(shape, couplings):
    """Return rows (i, j, J) for a dict from a bond's offset to its coupling."""
    number = np.arange(np.prod(shape)).reshape(shape)
    axes = tuple(range(len(shape)))
    return [
        (i, j, coupling)
        for offset, coupling in couplings.items()
        for i, j in zip(number.ravel(), np.roll(number, offset, axes).ravel(), strict=True)
    ]


def t_chi(bonds, two_s, temperature, sweeps, seed=0):
    """Return Tχ = ⟨(Σ Sᶻ)²⟩ per site for H = Σ J S·S, and its standard error."""
    sites = 1 + max(max(i, j) for i, j, _ in bonds)
    parts = list(itertools.product(range(two_s), repeat=2))
    pairs = np.array([(i * two_s + a, j * two_s + b) for i, j, _ in bonds for a, b in parts])
    couplings = np.repeat([float(coupling) for *_, coupling in bonds], len(parts))
    samples = _sweeps(pairs, couplings / temperature, sites, two_s, sweeps + sweeps // 20, seed)
    bins = samples[-(sweeps // 20 * 20) :].reshape(20, -1).mean(axis=1)
    return bins.mean(), bins.std(ddof=1) / np.sqrt(20)


@numba.njit
def _root(parent, k):
    while parent[k] != k:
        parent[k] = parent[parent[k]]
        k = parent[k]
    return k


@numba.njit
def _sweeps(pairs, couplings, sites, two_s, count, seed):
    np.random.seed(seed)
    n, rate = sites * two_s, np.abs(couplings).max() / 2 * len(pairs)
    room = int(4 * rate) + 1000
    spins, samples = np.random.randint(0, 2, n), np.zeros(count)
    old_times, old_bonds, old_count = np.zeros(room), np.zeros(room, np.int64), 0
    times, events = np.zeros(room), np.zeros((room, 4), np.int64)  # bond, whether it flips, two segments
    for sweep in range(count):
        parent, current, state = np.arange(n + room), np.arange(n), spins.copy()
        placed, met, proposed = 0, 0, np.random.exponential(1 / rate)
        while met < old_count or proposed < 1:
            flips = met < old_count and old_times[met] < proposed
            if flips:
                time, bond = old_times[met], old_bonds[met]
                met += 1
            else:
                time, bond = proposed, int(np.random.random() * len(pairs))
                proposed += np.random.exponential(1 / rate)
                if (state[pairs[bond, 0]] != state[pairs[bond, 1]]) != (couplings[bond] > 0):
                    continue
                if np.random.random() * rate > abs(couplings[bond]) / 2 * len(pairs):
                    continue
            i, j = pairs[bond]
            times[placed] = time
            events[placed, 0], events[placed, 1], events[placed, 2] = bond, flips, current[i]
            if couplings[bond] > 0:  # the loops turn back
                parent[_root(parent, current[i])] = _root(parent, current[j])
                events[placed, 3] = current[i] = current[j] = n + placed
            else:  # they cross
                events[placed, 3] = current[j]
                current[i], current[j] = current[j], current[i]
            if flips:
                state[i], state[j] = state[j], state[i]
            placed += 1
        free = np.arange(n)
        for k in range(n):
            last = k - k % two_s + two_s
            while True:
                pick = k + int(np.random.random() * (last - k))
                if spins[free[pick]] == state[k]:
                    break
            free[k], free[pick] = free[pick], free[k]
            parent[_root(parent, current[k])] = _root(parent, free[k])
        is_flipped, moments = np.random.random(n + placed) < 0.5, np.zeros(n + placed)
        for k in range(n):
            moments[_root(parent, k)] += spins[k] - 0.5
            spins[k] ^= is_flipped[_root(parent, k)]
        samples[sweep], old_count = (moments * moments).sum() / sites, 0
        for k in range(placed):
            bond, flips, first, second = events[k]
            if flips ^ is_flipped[_root(parent, first)] ^ is_flipped[_root(parent, second)]:
                old_times[old_count], old_bonds[old_count] = times[k], bond
                old_count += 1
    return samples
