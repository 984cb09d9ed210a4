"""Both halves of every check, for pytest, and the report's own ways to fail."""

import pytest

from proofs_checks.framework import Check, Method, Status, discover
from proofs_checks.report import print_report

CHECKS = {each.name: each for checks in discover().values() for each in checks}


@pytest.mark.parametrize("name", CHECKS)
def test_the_statement_holds(name):
    assert CHECKS[name].confirms(), CHECKS[name].step


@pytest.mark.parametrize(
    ("name", "label"), [(name, label) for name in CHECKS for label in CHECKS[name].wrong]
)
def test_the_wrong_statement_is_refuted(name, label):
    assert CHECKS[name].refutes(label), CHECKS[name].step


@pytest.mark.parametrize(
    ("holds", "passes", "text"),
    [
        (lambda number: number == 1, True, "1 passed, 0 failed"),
        (lambda number: False, False, "the statement does not hold"),
        (lambda number: True, False, "not refuted: zero"),
        (lambda number: 1 / number == 1, False, "ZeroDivisionError"),
        (lambda number: True if number else None, False, "not a bool"),
    ],
)
def test_the_report_passes_only_a_check_that_tells_true_from_false(holds, passes, text, capsys):
    trial = Check("A step", Method.EXACT, Status.PROVED, holds, 1, {"zero": 0})
    assert print_report({"Heading": [trial]}) is passes
    assert text in capsys.readouterr().out


def test_a_check_needs_a_wrong_statement():
    with pytest.raises(ValueError, match="no wrong statement"):
        Check("A step", Method.EXACT, Status.PROVED, bool, 1, {})
