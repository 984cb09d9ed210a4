"""Proven curves of C and χ at 100 temperatures, beside NumPy's plain diagonalisation of each Sᶻ sector."""

import json
import math
import sys
import tempfile
from fractions import Fraction
from pathlib import Path

import numpy as np

from tests.benchmarks.measuring import QPF, report, run

SIX_SPINS = (
    ["3/2", "3/2", "2", "3/2", "3/2", "2"],
    [(i, j) for i in range(6) for j in range(i + 1, 6)],
    [13, 7, 1, 10, 8, 6, 9, 2, 5, 4, 3, 1.5, 8.5, 4.5, 5.5],
)
# The molecule V15 is a triangle between two hexagons. Each corner is joined to one side of each hexagon.
_HEXAGONS = [(first + k, first + (k + 1) % 6) for first in (0, 9) for k in range(6)]
_SPOKES = [(k, 6 + k // 2) for k in range(6)] + [(9 + k, 6 + -(k // 2) % 3) for k in range(6)]
V15 = ["1/2"] * 15, [*_HEXAGONS, (6, 7), (7, 8), (8, 6), *_SPOKES], [1] * 27

# The model, its temperatures, and the most seconds and megabytes.
TARGETS = {"six spins": (SIX_SPINS, "0.1:1000", 30, 8000), "V15": (V15, "0.005:50", 600, 8000)}
QUANTITIES = ("specific-heat", "susceptibility")


def model_file(model):
    spins, bonds, weights = map(json.dumps, model)
    return f'spin = {spins}\n[[terms]]\noperator = "S[i].S[j]"\nsites = {bonds}\nweights = {weights}\n'


def plain(model, temperatures):
    """Return C and χ in floating point, from the sectors with Sᶻ ≥ 0."""
    from scipy import sparse

    spins, bonds, weights = model
    dims = [int(2 * Fraction(spin)) + 1 for spin in spins]

    def on(site, matrix):
        before, after = (sparse.identity(math.prod(each)) for each in (dims[:site], dims[site + 1 :]))
        return sparse.kron(sparse.kron(before, matrix), after, "csr")

    z = [on(k, np.diag((d - 1) / 2 - np.arange(d))) for k, d in enumerate(dims)]
    up = [on(k, np.diag(np.sqrt(np.arange(1, d) * np.arange(d - 1, 0, -1)), 1)) for k, d in enumerate(dims)]
    pairs = zip(bonds, weights, strict=True)
    whole = sum(w * (z[i] @ z[j] + (up[i] @ up[j].T + up[i].T @ up[j]) / 2) for (i, j), w in pairs)
    moments, levels = sum(z).diagonal(), np.zeros(whole.shape[0])
    for m in np.unique(abs(moments)):
        levels[moments == m] = levels[moments == -m] = np.linalg.eigvalsh(
            whole[moments == m][:, moments == m].toarray()
        )
    x = (levels - levels.min()) / temperatures[:, None]
    x[x < 1e-9] = 0  # the ground multiplet
    chances = np.exp(-x) / np.exp(-x).sum(axis=1, keepdims=True)
    return (chances * x * x).sum(axis=1) - (chances * x).sum(axis=1) ** 2, chances @ moments**2 / temperatures


def main():
    for name, (model, temperatures, seconds, megabytes) in TARGETS.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "model.toml"
            path.write_text(model_file(model), "utf-8")
            options = ["--temperatures", temperatures, "--points", "100", "--json"]
            ours = run([*QPF, "thermo", str(path), *options, *(f"--quantity={each}" for each in QUANTITIES)])
        curves = [json.loads(ours.output)["curves"][each]["points"] for each in QUANTITIES]
        peer = run([sys.executable, "-m", __name__, name, *(point["temperature"] for point in curves[0])])
        low, high = np.array([[point["certified"] for point in curve] for curve in curves], float).transpose(
            2, 0, 1
        )
        width, apart = ((high - low) / low).max(), abs(np.array(json.loads(peer.output)) / low - 1).max()
        report(
            f"{name}: C and χ at {low.shape[1]} temperatures",
            f"{ours.seconds:.1f} s, {ours.megabytes:.0f} MB, relative width at most {width:.0e}; "
            f"NumPy unproven {peer.seconds:.1f} s, {peer.megabytes:.0f} MB, at most {apart:.0e} apart",
            ours.seconds < seconds
            and ours.megabytes < megabytes
            and low.min() > 0
            and max(width, apart) < 1e-6,
        )


if __name__ == "__main__":
    print(json.dumps(np.array(plain(TARGETS[sys.argv[1]][0], np.array(sys.argv[2:], float))).tolist()))
