"""Each converter against its library: the spectrum, and each site's magnetisation."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qpf_exact import InputError, LimitError, QpfError, QpfWarning, load_model, named_model, series
from qpf_exact.formats.read.libraries.netket import from_netket
from qpf_exact.formats.read.libraries.openfermion import from_openfermion
from qpf_exact.formats.read.libraries.qiskit import from_qiskit
from qpf_exact.formats.read.libraries.quspin import from_quspin
from qpf_exact.formats.read.libraries.qutip import from_qutip
from tests.reference import dense_hamiltonian

STRINGS = [("XY", (0, 2), 0.7), ("ZZ", (2, 1), -0.4), ("YZX", (2, 0, 1), 0.3), ("Z", (0,), 0.9)]
STRINGS += [("X", (1,), 0.25), ("Z", (1,), -0.1), ("YY", (2, 0), 0.2), ("", (), 1.5)]


def assert_same(model, matrix, spins):
    """`spins` are the library's own Sz on each site, in the basis of its `matrix`."""
    matrix, spins = np.asarray(matrix), np.asarray(spins)
    assert np.allclose(np.linalg.eigvalsh(dense_hamiltonian(model)), np.linalg.eigvalsh(matrix), atol=1e-12)
    seen = []
    for site, spin in enumerate(spins):
        dim = model.dims[site]
        operator = (site,), np.diag([(dim - 1) / 2 - k for k in range(dim)])
        ours = series(model, 2, quantity="expectation", operator=operator, route="whole").coefficients
        centred = matrix - np.eye(len(matrix)) * np.trace(matrix) / len(matrix)
        theirs = [-np.trace(spin @ centred), np.trace(spin @ centred @ centred) / 2]
        assert np.allclose([float(c) for c in ours[1:]], np.array(theirs) / len(matrix), atol=1e-12)
        seen.append(np.round(theirs, 9).tolist())
    assert seen != seen[::-1], "this model would not reveal a reversal"


def test_qiskit():
    paulis = pytest.importorskip("qiskit.quantum_info").SparsePauliOp
    operator = paulis.from_sparse_list(STRINGS, 4)
    spins = [paulis.from_sparse_list([("Z", [k], 0.5)], 4).to_matrix() for k in range(4)]
    assert_same(from_qiskit(operator), operator.to_matrix(), spins)
    assert from_qiskit(paulis("IZ")).numpy_terms()[0][0] == (0,)
    assert from_qiskit(paulis(["-XY", "iZI"], [1, 2j])) == from_qiskit(paulis(["XY", "ZI"], [-1, -2]))


def test_qiskit_parameters_and_mistakes():
    qiskit = pytest.importorskip("qiskit")
    paulis, g = qiskit.quantum_info.SparsePauliOp, qiskit.circuit.Parameter("g")
    model = from_qiskit(paulis(["ZZ", "XI"], np.array([1, 2 * g], object)))
    assert str(series(model, 2).coefficients[2]) == "1/2 + 2*g**2"
    with pytest.raises(InputError, match=r"not Hermitian.*sites \(0, 1\)"):
        from_qiskit(paulis(["XY"], [1 + 1e-17j]))
    with pytest.raises(LimitError, match="X0 X1"):
        from_qiskit(paulis("X" * 40))


def test_openfermion(tmp_path):
    library = pytest.importorskip("openfermion")
    operator = library.QubitOperator()
    for letters, qubits, value in STRINGS:
        operator += library.QubitOperator(list(zip(qubits, letters, strict=True)), value + 0j)

    def dense(each):
        return library.get_sparse_operator(each, 4).toarray()

    spins = [dense(library.QubitOperator(f"Z{k}", 0.5)) for k in range(4)]
    assert_same(from_openfermion(operator, qubits=4), dense(operator), spins)
    library.save_operator(operator, "saved", str(tmp_path), plain_text=True)
    assert from_openfermion(str(operator)) == load_model(tmp_path / "saved.data")
    assert np.allclose(*(dense_hamiltonian(from_openfermion(each)) for each in (operator, str(operator))))
    hopping = library.FermionOperator("0^ 2") + library.FermionOperator("2^ 0")
    assert series(from_openfermion(library.jordan_wigner(hopping)), 2).coefficients[2] == Fraction(1, 4)
    for fermions in (hopping, str(hopping)):
        with pytest.raises(InputError, match="jordan_wigner"):
            from_openfermion(fermions)


@pytest.mark.parametrize(
    "text",
    [
        "0.5 [X0 Y1] +\n-1.0 [Z1] +\n2 []",
        "QubitOperator:\r\n(0.5+0j) [X0 Y1] +\r\n(-1-0j) [Z1] +\r\n(2+0j) []\r\n",
        "# a comment [X9]\n1/2*[Y1 X0] − [Z1] + [] + [Z0 Z0]",
        "5e-1 [X0 Y1] + 1j [X1 Y1] + 2 []",
    ],
)
def test_every_spelling_of_the_text(text, tmp_path):
    x, y, z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
    (tmp_path / "h.txt").write_text(text, encoding="utf-16")
    for model in (from_openfermion(text), load_model(tmp_path / "h.txt")):
        assert np.array_equal(
            dense_hamiltonian(model), np.kron(x, y) / 2 - np.kron(np.eye(2), z) + 2 * np.eye(4)
        )


def test_names_in_the_text_are_parameters(tmp_path):
    (tmp_path / "h.txt").write_text("1.0 [Z0 Z1] +\ng + 1 [X0] +\n0 [Z3]")
    assert str(series(load_model(tmp_path / "h.txt"), 2).coefficients[2]) == "1 + g + 1/2*g**2"
    assert load_model(tmp_path / "h.txt", g=1) == from_openfermion("[Z0 Z1] + 2 [X0]", qubits=4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 [X0] +\n2 [W1]", "line 2: a factor"),
        ("1 [X0]\n2 [X1]", "line 2: terms are joined"),
        ("1 [X0] +\n\n2 [X1", "line 1: expected a term"),
        ("1 [X0] +\n__import__('os') [X1]", "line 2: cannot read"),
        ("nan [X0]", "not a finite number"),
        ("1j [X0]", "not Hermitian"),
        ("1 [X0] + 1j []", "as a constant"),
        ("2 []", "names no site"),
        ("1 [X99999999999]", "at most 5000000 sites"),
        ("FermionOperator:\n1 [0^ 0]", "jordan_wigner"),
    ],
)
def test_mistakes_in_the_text(text, message):
    with pytest.raises(QpfError, match=message):
        from_openfermion(text)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    st.lists(st.sampled_from([*"[]+-()*:#\n 1jg", "[X0]", "Y1", "Z2 ", "0.5", "[]", "e", "^"]), max_size=12)
)
def test_any_text_gives_a_hermitian_model_or_our_error(pieces):
    try:
        model = from_openfermion("".join(pieces))
    except QpfError:
        return
    assert all(operator == operator.adjoint() for operator in model.operators())


@pytest.mark.parametrize(("spin", "pauli"), [("1/2", 1), ("1/2", 0), ("1/2", -1), ("1", 0), ("3/2", 0)])
@pytest.mark.parametrize("kind", ["spin_basis_1d", "spin_basis_general"])
def test_quspin(spin, pauli, kind):
    hamiltonian = pytest.importorskip("quspin.operators").hamiltonian
    basis = getattr(pytest.importorskip("quspin.basis"), kind)(3, S=spin, pauli=pauli if spin == "1/2" else 1)
    static = [["+-", [[0.5 + 0.25j, 0, 1], [0.3, 2, 2]]], ["-+", [[0.5 - 0.25j, 0, 1]]], ["z", [[0.7, 0]]]]
    static += [["zIz", [[-0.6, 2, 0, 1]]], ["I", [[0.2, 1]]], ["+", [[0.1, 1]]], ["-I", [[0.1, 1, 2]]]]
    static += [["xy", [[0.4, 2, 0]]], ["xyz", [[0.2, 1, 2, 0]]]] * (spin == "1/2")

    def dense(each):
        return hamiltonian(
            each, [], basis=basis, check_herm=False, check_symm=False, check_pcon=False
        ).toarray()

    model = from_quspin(static, basis)
    assert_same(model, dense(static), [dense([["z", [[0.5 if pauli else 1, k]]]]) for k in range(3)])
    assert model == from_quspin(static, sites=3, pauli=pauli, spin=spin)


def test_quspin_bases_that_are_not_all_spin_states():
    bases = pytest.importorskip("quspin.basis")
    with pytest.warns(QpfWarning, match="sector"):
        from_quspin([["zz", [[1, 0, 1]]]], bases.spin_basis_1d(2, Nup=1))
    with pytest.raises(InputError, match="spin_basis_1d"):
        from_quspin([["+-", [[1, 0, 1]]]], bases.spinless_fermion_basis_1d(2))


@pytest.mark.parametrize(("pauli", "lowest"), [(1, -3), (0, -0.75), (-1, -1.5)])
def test_one_static_list_means_three_dimers(pauli, lowest):
    static = [["+-", [[0.5, 0, 1]]], ["-+", [[0.5, 0, 1]]], ["zz", [[1, 0, 1]]]]
    levels = np.linalg.eigvalsh(dense_hamiltonian(from_quspin(static, sites=2, pauli=pauli)))
    assert levels[0] == pytest.approx(lowest)


@pytest.mark.parametrize(
    ("static", "options", "message"),
    [
        ([["z", [[1, 0]]]], {"pauli": None}, "pauli=1"),
        ([["z", [[1, 0]]]], {"spin": 1}, "0 above spin 1/2"),
        ([["n", [[1, 0]]]], {}, r"static\[0\]: unknown spin operator"),
        ([["zz", [[1, 0]]]], {}, "a number and 2 site"),
        ([["z", [[1, 0], [1, 2]]]], {}, "coupling 1: unknown site 2"),
        ([["+-", [[1, 0, 1]]]], {}, "not Hermitian"),
        ([["z", [[1, 0]], np.cos, ()]], {}, "must look like"),
    ],
)
def test_mistakes_in_a_static_list(static, options, message):
    with pytest.raises(InputError, match=message):
        from_quspin(static, **{"sites": 2, "pauli": 1} | options)


def netket_matrix(operator):
    """NetKet's own matrix elements. `to_dense` has JAX compile dozens of steps for each operator."""
    states = np.asarray(operator.hilbert.all_states())
    others, elements = map(np.asarray, operator.get_conn_padded(states))
    return np.einsum("ik,ikj->ij", elements, (others[:, :, None] == states).all(axis=-1))


def test_netket():
    nk = pytest.importorskip("netket")
    space, spin = nk.hilbert.Spin(0.5, 2) * nk.hilbert.Spin(1, 1), nk.operator.spin
    block = np.arange(36.0).reshape(6, 6) % 7 / 8 + np.diag([1, 0, 0.5, 0, 0, 0])
    x, y, up = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.array([[0, 1], [0, 0]])
    # The last two are Hermitian only together: σ⁺ is written on two sites, and σ⁻ on one.
    matrices = [block + block.T, np.kron(y, x) / 2 + np.kron(np.diag([1, -1]), np.eye(2))]
    matrices += [np.kron(up, np.eye(3)), up.T]
    operator = nk.operator.LocalOperator(space, matrices, [[2, 0], [1, 0], [1, 2], [1]], constant=1.25)
    spins = [netket_matrix(spin.sigmaz(space, k)) / 2 for k in range(3)]
    assert_same(from_netket(operator), netket_matrix(operator), spins)


def test_netkets_own_hamiltonians():
    nk = pytest.importorskip("netket")
    space, ring = nk.hilbert.Spin(0.5, 4), nk.graph.Chain(4)
    for operator in (
        nk.operator.Heisenberg(space, ring),
        nk.operator.Ising(space, ring, h=0.5),
        nk.operator.PauliStrings(space, ["XZII", "IIYY", "IIII"], [0.5, 0.25, 2]),
    ):
        assert np.allclose(dense_hamiltonian(from_netket(operator)), netket_matrix(operator))
    with pytest.raises(InputError, match="constraint"):
        from_netket(nk.operator.Heisenberg(nk.hilbert.Spin(0.5, 4, total_sz=0), ring))


@pytest.mark.filterwarnings("ignore:matplotlib not found")
def test_qutip():
    qutip = pytest.importorskip("qutip")
    dims, up = [2, 3, 2], qutip.tensor(qutip.jmat(1, "+"), qutip.sigmam())
    terms = [((1, 0), 0.3j * up), ((1, 0), -0.3j * up.dag()), ((0,), qutip.sigmaz())]
    terms += [((2, 1), qutip.tensor(qutip.sigmay(), qutip.jmat(1, "z"))), ((2,), 0.5 * qutip.sigmay())]
    whole = sum(qutip.expand_operator(qobj, dims, list(sites)) for sites, qobj in terms)
    spins = [qutip.expand_operator(qutip.jmat((d - 1) / 2, "z"), dims, k).full() for k, d in enumerate(dims)]
    assert_same(from_qutip(terms), whole.full(), spins)
    assert np.array_equal(dense_hamiltonian(from_qutip(whole)), whole.full())
    assert from_qutip([((1,), qutip.sigmaz())], dims=[3, 2]).dims == (3, 2)
    for wrong, message in [
        ([((1,), qutip.sigmaz())], "site 0 is in no term"),
        ([*terms, ((1,), qutip.sigmaz())], "term 5 gives site 1 dimension 2"),
        ([((0, 1), qutip.sigmaz())], "on 2 site"),
        ([((0,), qutip.basis(2, 0))], "an operator"),
    ]:
        with pytest.raises(InputError, match=message):
            from_qutip(wrong)


def test_networkx():
    nx = pytest.importorskip("networkx")
    graph = nx.Graph([("b", "a", {"weight": 0.5}), ("a", "c"), ("c", "b", {"weight": 2}), ("c", "d")])
    graph.add_node("idle")
    matrix = dense_hamiltonian(named_model("heisenberg", graph=graph))
    # One flipped spin hops with the graph's Laplacian.
    flipped = [2 ** (4 - k) for k in range(5)]
    hopping = 2 * (matrix[0, 0] * np.eye(5) - matrix[np.ix_(flipped, flipped)])
    adjacency = nx.to_numpy_array(graph)
    assert np.allclose(hopping, np.diag(adjacency.sum(0)) - adjacency)
    for kind in (nx.MultiGraph, nx.DiGraph):
        with pytest.raises(InputError, match="is listed"):
            named_model("ising", graph=kind([(0, 1), (1, 0)]))


@pytest.mark.parametrize(
    ("convert", "value"),
    list(itertools.product([from_qiskit, from_openfermion, from_netket, from_qutip], [None, 3])),
)
def test_another_kind_of_object_is_refused(convert, value):
    with pytest.raises(InputError, match="needs a"):
        convert(value)
