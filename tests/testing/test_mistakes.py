"""Wrong implementations are caught and their causes named; right ones pass."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from flint import ctx

import qpf_exact as qpf
from qpf_exact.testing import CheckFailure, Scope, check_log_z
from tests import reference
from tests.testing import implementations
from tests.testing.implementations import WRONG, log_z, naive


def failure_of(function, **options):
    with pytest.raises(CheckFailure) as caught:
        check_log_z(function, **options)
    return caught.value


@pytest.mark.parametrize("name", WRONG)
def test_a_mistake_is_caught_and_named(name):
    function, cause = WRONG[name]
    failure = failure_of(function)
    assert failure.causes[0] == cause
    assert len(failure.causes) == 1 or "Also fits: every failure has" in str(failure)
    assert len(failure.model.dims) <= 3 or name == "lowest 600 levels"
    assert len(failure.model.numpy_terms()) <= 3


def test_a_correct_implementation_passes():
    report = qpf.testing.check_log_z(log_z)
    assert report.cases > 150 and report.most_states == 1024


def test_a_naive_implementation_passes_within_the_limit_that_it_is_told():
    assert "max_exponent=350" in str(failure_of(naive))
    assert check_log_z(naive, scope=Scope(max_exponent=350, max_states=64), examples=20).cases > 80


def test_a_matrix_exponential_is_accurate_enough():
    expm = pytest.importorskip("scipy.linalg").expm

    def by_exponential(model, beta):
        return np.log(np.trace(expm(-beta * reference.dense_hamiltonian(model))))

    assert check_log_z(by_exponential, scope=Scope(max_exponent=350, max_states=32), examples=20).cases > 80


def test_a_second_mistake_does_not_hide_the_first():
    assert failure_of(lambda model, beta: naive(model, 2 * beta)).causes == ("beta-factor",)


def test_causes_that_the_scope_cannot_tell_apart_are_all_given():
    failure = failure_of(WRONG["bonds counted twice"][0], scope=Scope(fields=False, max_body=2))
    assert set(failure.causes) == {"doubled-bonds", "beta-factor"}


def test_no_cause_is_invented():
    failure = failure_of(lambda model, beta: log_z(model, beta) + 0.3 + math.sin(beta) ** 2)
    assert failure.causes == () and "No known mistake fits" in str(failure)


def test_a_failure_that_only_a_generated_model_shows_is_shrunk():
    def wrong(model, beta):
        return log_z(model, beta) + any(sites == (3, 1) for sites, _ in model.numpy_terms())

    failure = failure_of(wrong, scope=Scope(max_states=64))
    ((sites, matrix),) = failure.model.numpy_terms()
    assert (failure.model.dims, sites, failure.beta) == ((2, 2, 2, 2), (3, 1), 1.0)
    assert np.abs(matrix).max() <= 1


@pytest.mark.parametrize(
    "answer", [math.nan, math.inf, None, "text", True, [1.0, 2.0], 10**5000, 1j], ids=type
)
def test_what_is_not_the_number_fails(answer):
    assert failure_of(lambda model, beta: answer).model.dims == (2, 2)


@pytest.mark.parametrize("error", [KeyError("J"), SystemExit(0)])
def test_an_exception_fails_and_is_chained(error):
    def broken(model, beta):
        raise error

    failure = failure_of(broken)
    assert failure.__cause__ is error and type(error).__name__ in failure.got


@pytest.mark.parametrize("name", ["σ for S", "imaginary parts dropped", "small terms dropped"])
def test_the_snippet_rebuilds_the_model_and_repeats_the_answer(name, capsys):
    function = WRONG[name][0]
    failure = failure_of(function)
    namespace = {function.__name__: function}
    exec(failure.snippet, namespace)
    assert namespace["model"] == failure.model and capsys.readouterr().out.strip() == failure.got
    truth = reference.log_z(failure.model.dims, reference.terms_of(failure.model), failure.beta)
    assert float(failure.expected.strip("[").split()[0]) == pytest.approx(float(truth.real), abs=1e-9)
    assert pickle.loads(pickle.dumps(failure)).causes == failure.causes


def test_a_seed_decides_the_cases_whatever_the_precision():
    def asked(seed):
        calls = []

        def recording(model, beta):
            calls.append((model, beta, ctx.prec))
            return implementations.log_z(model, beta)

        check_log_z(recording, scope=Scope(max_states=8), examples=10, seed=seed)
        return calls

    with ctx.workprec(10):
        assert asked(3) == asked(3) != asked(4)
        assert {precision for *_, precision in asked(3)} == {10}


def test_a_check_needs_no_pytest_hypothesis_or_numba_and_writes_nothing(tmp_path):
    script = """
import sys
sys.modules.update(hypothesis=None, numba=None, pytest=None)
import qpf_exact as qpf
for check in (qpf.testing.check_log_z, qpf.testing.check_series):
    try:
        check(lambda model, beta: 0.0)
    except AssertionError as failure:
        print(failure.model.dims)
try:
    qpf.testing.models()
except ImportError as error:
    print(error)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.count("(2, 2)") == 2 and "pip install hypothesis" in done.stdout, done.stderr
    assert list(tmp_path.iterdir()) == []
