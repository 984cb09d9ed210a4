"""The readers against the programs whose files they read. `pip install pyalps TB2J` provides those."""

import importlib.util
import os
import shutil
import subprocess
import tempfile
import warnings
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from qpf_exact import load_model
from tests.benchmarks.measuring import report
from tests.reference import dense_hamiltonian

TOLERANCE = 1e-9
FIELDS = {"h": 0.3, "Gamma": 0.2}
ALPS_JOBS = [
    ("LATTICE", "square lattice", {"L": 2, "W": 3, "J": 1, **FIELDS}),
    ("LATTICE", "frustrated square lattice", {"L": 3, "W": 2, "J": 1, "J'": 0.4, "Jz1": 2}),
    ("LATTICE", "anisotropic triangular lattice", {"L": 3, "W": 2, "J0": 1, "J1": -2, "Jxy2": 3}),
    ("LATTICE", "Kagome lattice", {"L": 2, "W": 1, "Jz": 1, "Jxy": 0.5}),
    ("LATTICE", "honeycomb lattice", {"L": 2, "J": 1, "J1": 2, "J2": 3}),
    ("LATTICE", "ladder", {"L": 3, "J": 1, "J1": 0.7, **FIELDS}),
    ("LATTICE", "open simple cubic lattice", {"L": 2, "J": -1}),
    (
        "LATTICE",
        "2 band open chain lattice",
        {"L": 2, "local_S1": 1, "J": 1, "J1": 2, "J2": 3, "h1": 1, "D": 2},
    ),
    ("LATTICE", "nnn chain lattice", {"L": 4, "local_S": 1, "J": 1, "K": 0.3, "K1": 0.2, "D": 0.1}),
    ("GRAPH", "4-site mixed", {"local_S0": 1.5, "J0": 1, "J1": 0.5, "Gamma1": 0.4}),
    ("GRAPH", "5-site dimerized", {"J": 1}),
]


def alps_spectrum(library, kind, name, parameters):
    settings = "; ".join(f"{key}={value}" for key, value in parameters.items())
    job = f'LATTICE_LIBRARY="{library}"; {kind}="{name}"; MODEL="spin"\n'
    job += f"{{TRANSLATION_SYMMETRY=0; {settings}}}\n"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job").write_text(job)
        for command in ("parameter2xml job", "fulldiag --write-xml job.in.xml"):
            environment = os.environ | {"ALPS_XML_PATH": str(library.parent)}
            subprocess.run(command.split(), cwd=folder, check=True, capture_output=True, env=environment)
        result = ElementTree.parse(Path(folder, "job.task1.out.xml"))
    return sorted(
        float(word) for each in result.iter("EIGENVALUES") for word in "".join(each.itertext()).split()
    )


def alps():
    """Read lattices of ALPS's own library, and compare every level with those that its fulldiag finds."""
    package = importlib.util.find_spec("pyalps")
    if package is None or not shutil.which("fulldiag"):
        return report("ALPS's lattices", "not run: `pip install pyalps` provides fulldiag", False)
    library, worst = Path(package.origin).parent / "xml" / "lattices.xml", 0
    for kind, name, parameters in ALPS_JOBS:
        ours = np.linalg.eigvalsh(dense_hamiltonian(load_model(library, select=name, **parameters)))
        worst = max(worst, np.abs(ours - alps_spectrum(library, kind, name, parameters)).max())
    report(
        "ALPS's lattices", f"{len(ALPS_JOBS)} spectra, which differ by at most {worst:.0e}", worst < TOLERANCE
    )


def tb2j():
    """Have TB2J write a file, and compare our classical energy on a ring with that of TB2J's own tensors."""
    if importlib.util.find_spec("TB2J") is None:
        return report("TB2J's output", "not run: `pip install TB2J` provides it", False)
    from ase import Atoms
    from TB2J.io_exchange import SpinIO

    rng, parts = np.random.default_rng(0), ({}, {}, {})
    for offset, i, j in [((0, 0, 0), 0, 1), ((1, 0, 0), 1, 0), ((1, 0, 0), 0, 0)]:
        iso, dmi, ani = (rng.normal(size=shape).round(3) / 1000 for shape in ((), 3, (3, 3)))
        for part, there, back in zip(parts, (iso, dmi, ani + ani.T), (iso, -dmi, ani + ani.T), strict=True):
            part[offset, i, j], part[tuple(-step for step in offset), j, i] = there, back
    atoms = Atoms("Fe2", [(0, 0, 0), (1.5, 1, 0)], cell=[4, 9, 9], pbc=True)
    vectors = {
        key: atoms.positions[key[2]] + key[0] @ atoms.cell.array - atoms.positions[key[1]] for key in parts[0]
    }
    output = SpinIO(
        atoms,
        spinat=np.array([[0, 0, 1.0]] * 2),
        charges=[5, 5],
        index_spin=[0, 1],
        colinear=False,
        distance_dict={key: (vector, np.linalg.norm(vector)) for key, vector in vectors.items()},
        **dict(zip(("exchange_Jdict", "dmi_ddict", "Jani_dict"), parts, strict=True)),
    )
    with tempfile.TemporaryDirectory() as folder:
        output.write_txt(path=folder)
        model = load_model(Path(folder, "exchange.out"), spin="1/2", size="3x1x1", boundary="periodic")
    # In a product of spin-1/2 states, the mean of S/|S| is the unit vector along which each points.
    spinors = rng.normal(size=(6, 2)) + 1j * rng.normal(size=(6, 2))
    spinors /= np.linalg.norm(spinors, axis=1)[:, None]
    pauli = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
    units, state = np.einsum("si,aij,sj->sa", spinors.conj(), pauli, spinors).real, np.ones(1)
    for spinor in spinors:
        state = np.kron(state, spinor)
    theirs = -1000 * sum(
        units[2 * cell + i] @ output.get_J_tensor(i, j, offset) @ units[2 * ((cell + offset[0]) % 3) + j]
        for cell in range(3)
        for offset, i, j in vectors
    )
    error = abs(state.conj() @ dense_hamiltonian(model) @ state - theirs)
    report("TB2J's output", f"the energy {theirs:.4f} meV, to {error:.0e}", error < TOLERANCE)


def main():
    with warnings.catch_warnings(action="ignore"):
        alps()
        tb2j()
