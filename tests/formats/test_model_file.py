"""Model files."""

import contextlib
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qpf_exact import InputError, LimitError, Model, QpfError, load_model, named_model, series
from tests.reference import dense_hamiltonian

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
DIMER = 'sites = 2\n[parameters]\nJ = -0.001\n[[terms]]\noperator = "J*S[0].S[1]"\n'
TERM = "sites = 2\n[[terms]]\n"
CHAIN = '[[terms]]\noperator = "S[i].S[j]"\nbonds = "a"\n[lattice]\n'


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    shutil.copy(EXAMPLES / "prism.bonds", folder)
    (folder / "from-one.txt").write_text("1 2\n2 3 0.5\n")

    def load_content(content, **options):
        (folder / "model.toml").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_model(folder / "model.toml", **options)

    return load_content


@pytest.mark.parametrize(
    "content",
    [
        DIMER,
        DIMER.encode("utf-8-sig"),
        DIMER.replace("\n", "\r\n").encode("utf-16"),
        DIMER.replace("sites", "Sites").replace("terms", "TERMS"),
        DIMER.replace('"J', "“J").replace(']"', "]”"),
        *(
            DIMER.replace("-0.001", text)
            for text in ("-1/1000", "−1.0D-3", "-.001", "-0,001  # 1/3", "'-1e-3'")
        ),
        TERM + 'operator = "S[i].S[j]"\nsites = [0, 1]\nfactor = -1e-3',
        TERM + "matrix = [[1/4, 0, 0, 0], [0, −1/4, .5, 0], [0, 1/2, -0.25, 0], [0, 0, 0, 1/4]]\n"
        "sites = [[0, 1]]\nweights = [-0.001]",
    ],
)
def test_every_spelling_gives_the_same_dimer(load, content):
    assert load(content) == named_model("heisenberg", graph=[(0, 1)], J="-1/1000")


def test_floats_keep_every_digit(load):
    digits = "0.123456789012345678901234567890"
    assert load(DIMER.replace("-0.001", digits)) == load(DIMER, J=digits) != load(DIMER, J=float(digits))


def test_a_matrix_has_its_first_site_leftmost_and_one_expression_serves_every_dimension(load):
    matrix = np.diag(range(6)).tolist()
    model = load(
        f'dims = {{a = 2, b = 3}}\n[[terms]]\nmatrix = {matrix}\nsites = ["b", "a"]\n'
        '[[terms]]\noperator = "Sz[i]"\nsites = ["a", "b"]'
    )
    assert model == Model(
        [2, 3], [((1, 0), matrix), ((0,), np.diag([0.5, -0.5])), ((1,), np.diag([1, 0, -1]))]
    )


def test_a_whole_hamiltonian_in_one_expression_becomes_local_terms(load):
    formula = " + ".join(f"S[{k}].S[{k + 1}]" for k in range(19))
    expected = named_model("heisenberg", lattice="chain", size=20).listed
    assert load(f"sites = 20\n[[terms]]\noperator = '{formula}'") == expected
    shifted = load(TERM + "operator = '5 + Z[0] + 2*Z[1]'")
    assert np.array_equal(dense_hamiltonian(shifted), np.diag([8, 4, 6, 2]))


def test_bonds_files_give_the_sites_or_must_fit_them(load):
    term = '[[terms]]\noperator = "S[i].S[j]"\nbonds_file = "from-one.txt"\n'
    assert load(term) == named_model("heisenberg", graph=[(0, 1), (1, 2, 0.5)])
    assert [sites for sites, _ in load("sites = [3, 2, 1, 7]\n" + term).numpy_terms()] == [(2, 1), (1, 0)]
    with pytest.raises(InputError, match=r"term 1: .*from-one.txt, line 2: unknown site 3"):
        load("sites = 3\n" + term)


def test_a_unit_cell_equals_its_bonds_written_out():
    model = load_model(EXAMPLES / "sawtooth.toml", size=3, boundary="periodic", J2=3)
    rows = [row for k in (0, 2, 4) for row in ((k, (k + 2) % 6), (k, k + 1, 3), (k + 1, (k + 2) % 6, 3))]
    assert np.array_equal(dense_hamiltonian(model), dense_hamiltonian(named_model("heisenberg", graph=rows)))


def test_four_site_terms_on_a_lattice():
    model = load_model(EXAMPLES / "j-q.toml", size="2x2", J=0, Q=1)

    def singlet(i, j):
        rows = [(i, j), *((k, i, 0) for k in range(4) if k not in (i, j))]
        return np.eye(16) / 4 - dense_hamiltonian(named_model("heisenberg", graph=rows))

    expected = -singlet(0, 1) @ singlet(2, 3) - singlet(0, 2) @ singlet(1, 3)
    assert np.array_equal(dense_hamiltonian(model), expected)


def test_bonds_are_directed(load):
    content = CHAIN.replace("S[i].S[j]", "Sx[i]*Sz[j]") + 'bonds = [["a", 0, 0, [-1]]]\nsize = 2'
    assert np.array_equal(dense_hamiltonian(load(content)), np.kron([[1, 0], [0, -1]], [[0, 1], [1, 0]]) / 4)


def test_size_and_boundary_can_be_replaced(load):
    content = CHAIN + 'name = "chain"\nbonds = [["a", 0, 0, [3]]]\nsize = 9\nboundary = "periodic"'
    options = [{}, {"boundary": "open"}, {"size": "10"}]
    assert [len(load(content, **each).numpy_terms()) for each in options] == [9, 6, 10]
    assert load(content, size="infinite").size is None


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", r"no \[\[terms\]\]"),
        ("sites = \n", "not valid TOML.*line 1"),
        ("format_version = 2\nfuture = 1", "format_version is 2"),
        ("site = 2", "did you mean 'sites'"),
        ("moment = 'Sp'\n" + DIMER, "moment: .*not Hermitian"),
        ("spin = [1]\n" + DIMER, "1 entries for 2 sites"),
        ("symbols = ['J']\n" + DIMER, "declared twice"),
        (DIMER.replace("J =", "spin = 1\nJ ="), "spin is a key"),
        (DIMER.replace("J =", "pi = 3\nJ ="), "'pi' cannot be"),
        (DIMER.replace("-0.001", "nan"), "parameter J: nan"),
        (DIMER.replace("-0.001", "true"), "parameter J must be"),
        (DIMER.replace("-0.001", "1,250"), "line 3: the comma"),
        (DIMER.replace("J*", "j*"), "term 1: unknown name 'j'; did you mean 'J'"),
        (DIMER.replace("S[1]", "S[2]"), "term 1: unknown site '2'"),
        (DIMER.replace("sites = 2", "").replace("[0]", "[a]"), "give sites"),
        (DIMER + "[[terms]]\noperater = 'X[0]'", "term 2: unknown key 'operater'; did you mean 'operator'"),
        (TERM + "operator = 'Sp[0]'", "term 1: .*not Hermitian"),
        (TERM + "operator = 'X[i]*X[k]'\nsites = [[0, 1]]", "unknown site 'k'"),
        (TERM + "operator = 'X[i]*X[j]'\nsites = [[0, 0]]", r"sites \[0, 0\]: a site is repeated"),
        (TERM + "operator = 'X[i]'\nsites = 'all'\nweights = [1]", "1 weights"),
        (TERM + "operator = 'X[0]'\nfactor = '1j'", "not real"),
        (TERM + "matrix = [[1, 0], [0, inf]]\nsites = [0]", r"entry \(1, 1\): inf"),
        (TERM + "matrix = [[1, 0], [0, 1]]\nsites = [[0, 1]]", "4×4"),
        (TERM + "matrix = [[1]]", "where it acts"),
        (CHAIN + "name = 'chain'", "term 1: unknown bond class 'a'"),
        (CHAIN + "bonds = [['a', 0, 1, [1]]]", "bond 1: unknown site '1'"),
        (CHAIN + "bonds = [['a', 0, 0, [0]]]", "bond 1: it joins a site to itself"),
        (CHAIN + "bonds = [['a', 0, 0, [1]], ['a', 0, 0, [-1]]]", "bond 2: it is in its class already"),
        (CHAIN + "bonds = [['a', 0, 0, [1]], ['a', 0, 0, [1, 0]]]", "bond 2: a cell offset"),
        ("sites = 2\n" + CHAIN + "name = 'kagome'", "has 3 sites"),
    ],
)
def test_mistakes_name_their_place(load, content, message):
    with pytest.raises(InputError, match=rf"model\.toml: .*{message}"):
        load(content)


def test_overrides_must_be_known(load):
    with pytest.raises(InputError, match="did you mean 'J'"):
        load(DIMER, j=1)
    with pytest.raises(InputError, match="takes no size"):
        load(DIMER, size=3)


@pytest.mark.parametrize(
    "content",
    [
        "a = " + "[" * 5000,
        "a." * 50_000 + "a = 1",
        "a = " + "9" * 5000,
        "moment = 0x" + "f" * 5000 + "\n" + DIMER,
        DIMER.replace("sites = 2", "sites = 999999999999"),
        DIMER.replace("-0.001", "1e999999999"),
        "dims = 5000\n" + DIMER,
        CHAIN + "dimension = 1000000",
        CHAIN + "bonds = [['a', 0, 0, [1000000]]]",
    ],
    ids=lambda content: content[:20],
)
def test_limits(load, content):
    with pytest.raises(LimitError):
        load(content)


LINES = [path.read_text().splitlines() for path in sorted(EXAMPLES.glob("*.toml"))]
KEYS = "sites spin dims moment title symbols parameters lattice terms name dimension positions vectors"
KEYS += " bonds size boundary operator matrix factor bonds_file repeated weights"
VALUES = st.recursive(
    st.sampled_from(
        ["0", "1", "-1", "2", "0.5", "true", "1979-05-27", "''", "'all'", "'base'", "'X[i]'", "{}", "{a = 1}"]
    ),
    lambda inner: st.lists(inner, max_size=4).map(lambda items: f"[{', '.join(items)}]"),
    max_leaves=6,
)


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(
    lines=st.sampled_from(LINES),
    at=st.integers(0, 24),
    key=st.none() | st.sampled_from(KEYS.split()),
    value=VALUES,
)
def test_any_edit_gives_a_hermitian_model_or_our_error(load, lines, at, key, value):
    edited = list(lines)
    at %= len(lines)
    edited[at] = f"{key or lines[at].partition('=')[0]} = {value}"
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(QpfError):
        assert all(operator == operator.adjoint() for operator in load("\n".join(edited)).operators())


def test_the_sites_are_those_that_the_terms_number(load):
    terms = "[[terms]]\noperator = 'S[1].S[2]'\n[[terms]]\noperator = 'S[i].S[j]'\nsites = [[2, 3]]\n"
    assert load(terms).description.site_names == ("1", "2", "3")
    with pytest.raises(InputError, match="give sites"):
        load("[[terms]]\noperator = 'S[i].S[j]'\n")


def test_a_file_may_fix_its_energy_unit(load):
    dimer = 'sites = 2\nterms = [{operator = "S[0].S[1]"}]\n'
    assert load(dimer).description.energy_unit is None
    described = series(load(dimer + 'energy_unit = "cm^-1"'), 1).description
    assert described.energy_unit == "cm-1" and "energies in cm-1" in described.hamiltonian
    with pytest.raises(InputError, match="did you mean 'meV'"):
        load(dimer + 'energy_unit = "MeV"')
