"""The readable report of the checks."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from proofs_checks.framework import Check, Status


def print_report(sections: Mapping[str, Sequence[Check]]) -> bool:
    """Run and print every check; whether all passed."""
    passed: Counter[Status] = Counter()
    failed = []
    for heading, checks in sections.items():
        print(f"\n{heading}\n{'-' * len(heading)}")
        for each in checks:
            fault = _fault(each.confirms, "the statement does not hold")
            faults = {label: _fault(partial(each.refutes, label), "not refuted") for label in each.wrong}
            if fault or any(faults.values()):
                failed.append(each.name)
            else:
                passed[each.status] += 1
            print(f"{'FAIL' if each.name in failed else 'ok  '}  {each.step}")
            print(f"        {each.status.value}; {each.method.value}; {each.name}")
            if fault:
                print(f"        FAULT: {fault}")
            for label, wrong_fault in faults.items():
                print(f"        {f'FAULT: {wrong_fault}' if wrong_fault else 'refutes'}: {label}", flush=True)
    print(f"\n{passed.total()} passed, {len(failed)} failed{': ' if failed else ''}{', '.join(failed)}")
    for status in Status:
        print(f"{passed[status]:4}  {status.value}")
    return not failed


def _fault(half: Callable[[], bool], otherwise: str) -> str:
    try:
        return "" if half() else otherwise
    except Exception as error:  # one broken check must not hide the others
        return f"raised {error!r}"
