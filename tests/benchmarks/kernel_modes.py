"""Every kernel gives its usual results when it is compiled with bounds checks, which takes some minutes."""

from qpf_exact.linked.jit.modes import Mode
from tests.benchmarks.measuring import report


def main():
    from tests.linked.test_kernel_modes import all_kernels, results, with_callees

    checked, reached = results(Mode.CHECKED)
    same = sum(one == other for one, other in zip(checked, results(Mode.COMPILED)[0], strict=True))
    missed = all_kernels() - with_callees(reached)
    report(
        "kernels with bounds checks",
        f"{same} of {len(checked)} jobs give the usual result; {len(missed)} kernels are not reached",
        same == len(checked) and not missed,
    )
