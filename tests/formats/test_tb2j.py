"""TB2J's output gives its documented energy, with each unit vector replaced by S/|S|."""

from pathlib import Path

import numpy as np
import pytest

from qpf_exact import (
    InputError,
    QpfWarning,
    bond_classes,
    load_model,
    load_series,
    named_model,
    save_series,
    series,
)
from tests.reference import dense_hamiltonian

CHAIN = Path(__file__).parents[2] / "docs" / "examples" / "exchange.out"
TEXT = CHAIN.read_text()
RULE = "=" * 60


def spin_matrices(spin):
    m = np.arange(spin, -spin - 1, -1)
    plus = np.diag(np.sqrt(spin * (spin + 1) - m[1:] * (m[1:] + 1)), 1)
    return np.array([(plus + plus.T) / 2, (plus - plus.T) / 2j, np.diag(m)])


def test_a_chain(same_series):
    for spin, factor in [("3/2", "(-8/9)"), ("classical", "(-2)")]:
        couplings = {"J": f"-4.5*{factor}", "J2": f"0.1*{factor}", "Dz": f"0.225*{factor}"}
        assert same_series(
            load_model(CHAIN, spin=spin), named_model("heisenberg", lattice="chain", spin=spin, **couplings)
        )
    short = load_model(CHAIN, spin=1, cutoff=3, dmi=0)
    assert same_series(short, named_model("heisenberg", lattice="chain", spin=1, J=9))
    assert "2 of its 4 rows are left out, with |J_iso| up to 0.1" in short.description.hamiltonian
    assert [(each.name, each.length) for each in bond_classes(CHAIN, spin=1)] == [("J1", 3), ("J2", 6)]


def test_the_unit_reaches_a_stored_series(tmp_path):
    save_series(series(load_model(CHAIN, spin=1), 2), tmp_path / "s.json")
    assert load_series(tmp_path / "s.json").description.energy_unit == "meV"


@pytest.mark.parametrize("seed", range(3))
def test_tensors_against_the_literal_sum_over_rows(load, seed):
    """The two directions differ here, as they do a little in real files."""
    rng, spins = np.random.default_rng(seed), {"Fe1": 1, "Cu1": 0.5, "Cu2": 0.5}
    dims = [3, 2, 2]
    unit = {
        name: [
            np.kron(
                np.kron(np.eye(np.prod(dims[:k], dtype=int)), x / s),
                np.eye(np.prod(dims[k + 1 :], dtype=int)),
            )
            for x in spin_matrices(s)
        ]
        for k, (name, s) in enumerate(spins.items())
    }
    lines = [TEXT[: TEXT.index("Cr1 ")], *(f"{name} {k} 0 0 1 0 0 2" for k, name in enumerate(spins))]
    lines += [
        "Single Ion Anisotropy (meV): ",
        "Fe1 0.7 (0.6, 0.0, 0.9)",
        "Cu1 0.0 (0, 0, 1)",
        RULE,
        "Exchange:",
    ]
    along = 0.6 * unit["Fe1"][0] + 0.9 * unit["Fe1"][2]
    energy = -0.7 * along @ along / (0.6**2 + 0.9**2)
    for i, j in [(i, j) for i in spins for j in spins if i != j]:
        iso, dmi, ani = (rng.normal(size=shape).round(3) for shape in (1, 3, (3, 3)))
        lines += [f"{i} {j} (0, 0, 0){iso[0]:7.4f} (1, 0, 0) 1.000", f"[Testing!] DMI: ({str(dmi)[1:-1]})"]
        lines += [f"[Testing!]J_ani:\n{ani}", f"Orbital contributions:\n isotropic J:\n {ani}\nDMI x:\n{ani}"]
        for a in range(3):
            b, c = (a + 1) % 3, (a + 2) % 3
            energy -= iso[0] * unit[i][a] @ unit[j][a] + dmi[a] * (
                unit[i][b] @ unit[j][c] - unit[i][c] @ unit[j][b]
            )
            energy -= sum(ani[a, b] * unit[i][a] @ unit[j][b] for b in range(3))
    model = load("\n".join(lines), spin={"Fe": 1, "Cu": "1/2"}, size="1x1x1")
    assert np.allclose(dense_hamiltonian(model), energy, atol=1e-12)
    assert load("\n".join(lines), spin="1/2", magnetic="Cu").cell_dims == (2, 2)


def test_a_shell_is_set_as_a_whole(load, same_series):
    rows = "\n".join(f"Cr1 Cr1 (0, {k}, 0) -4.4 (0, 3, 0) 3.001" for k in (1, -1))
    assert same_series(
        load(TEXT + rows, spin=1, cutoff=4, dmi=0, J1=-1),
        named_model("heisenberg", lattice="square", spin=1, J=2),
    )


def test_warnings(load):
    with pytest.warns(QpfWarning, match="spin is 1/2 unless .* 2.95 for Cr"):
        load(TEXT)
    with pytest.warns(QpfWarning, match="Jprime and B"):
        load(TEXT + "[Testing!] Jprime: 0.2,  B: -0.1", spin=1)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TEXT, {"spin": "S"}, "no polynomial in S"),
        (TEXT, {"cutoff": 2}, "the shortest has 3.0 Å"),
        (TEXT[: TEXT.rindex("   Cr1   Cr1")], {}, "line 30: .* no reverse.* below 6.000"),
        (TEXT + TEXT[TEXT.rindex("   Cr1   Cr1") :], {}, "the bond of line 33 again"),
        (TEXT + "J_4spin: 3", {}, "line 35: expected a bond, J_iso, DMI or J_ani"),
        (TEXT + "J_ani:\n[[1 2 3]\n[4 5 6]]", {}, "a row of J_ani"),
        (TEXT.replace("J_iso:  0.1000", "J_iso: 0.2"), {}, "J_iso differs"),
        (TEXT.replace("0.2250", "nan"), {}, "the value of DMI"),
        (TEXT.replace("Cr1   Cr1", "Cr1   Cr2"), {}, "Cr2 is not among the atoms"),
        (f"{TEXT}{RULE}\nSingle Ion Anisotropy:\nCr1 0 0 0\n0 1 0", {}, "anisotropy tensor is not read"),
        (f"{TEXT}{RULE}\nRing exchange:\n1", {}, "unknown section 'Ring exchange:'"),
    ],
)
def test_refusals(load, text, options, message):
    with pytest.raises(InputError, match=message):
        load(text, **{"spin": 1} | options)
