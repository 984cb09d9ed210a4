"""Matsubara correlators of spin-1/2 Heisenberg models at all distances and frequencies, each under 4 GB."""

import tempfile
from fractions import Fraction

import qpf_exact as qpf
from tests.benchmarks.measuring import QPF, report, run
from tests.estimates.free_fermions import compared, xx_correlator

XX_FIGURE = "docs/images/xx-chain-spectrum.png"


def obeys_sum_rules(found, model):
    """The total Sᶻ has no dynamics and gives χ; Sᶻ² is 1/4; and the first moment on a site is −2E/3."""
    order, origin = found.order, {"pair": (0, 0, (0, 0))}
    at_zero = [found.series("matsubara", k, wave_vector=(0, 0)).coefficients for k in range(order // 2 + 1)]
    energy = qpf.series(model, order - 1, quantity="energy").coefficients
    return (
        at_zero[0] == qpf.series(model, order, quantity="susceptibility").coefficients
        and not any(map(any, at_zero[1:]))
        and found.series("frequency-moment", 0, **origin).coefficients == (Fraction(1, 4), *[0] * order)
        and list(found.series("frequency-moment", 1, **origin).coefficients) == [-2 * e / 3 for e in energy]
    )


def row(lattice, order, seconds):
    with tempfile.TemporaryDirectory() as folder:
        options = (
            f"--model heisenberg --lattice {lattice} --order {order} --no-cache --force -o {folder}/c.json"
        )
        measured = run([*QPF, "dynamics", *options.split()])
        found = qpf.load_correlator(f"{folder}/c.json")
    is_right = obeys_sum_rules(found, qpf.named_model("heisenberg", lattice=lattice))
    figures = f"{order} | {measured.seconds:.1f} s | {measured.megabytes:.0f} MB"
    report(lattice, figures, is_right and measured.seconds <= seconds and measured.megabytes <= 4000)


def main():
    run(
        [*QPF, "dynamics", "--model", "heisenberg", "--lattice", "square", "--order", "8"]
    )  # compiles the kernels
    row("triangular", 10, 120)
    row("kagome", 10, 120)


def record():
    row("triangular", 12, 3600)


def xx_chain():
    """Report the error of the estimate at order 12, and draw the figure of the manual."""
    from matplotlib.figure import Figure

    correlator, figure = xx_correlator(12), Figure(figsize=(9, 3), layout="constrained")
    for temperature in (2, 0.5, 0.25):
        errors = [
            max(compared(correlator, temperature, q / 8, width)[2] for q in range(1, 5))
            for width in (0.1, 0.02)
        ]
        report(f"XX chain at T = {temperature}", f"{errors[0]:.1%} | {errors[1]:.1%}", errors[0] < 0.1)
    for axes, q in zip(figure.subplots(1, 3), (1 / 8, 1 / 4, 1 / 2), strict=True):
        found, exact, error = compared(correlator, 0.5, q, 0.1)
        axes.plot(found.frequencies, exact, color="#7f7f7f", linewidth=3, label="free fermions")
        axes.plot(found.frequencies, found.intensities[0], color="#d55e00", label="estimate")
        axes.set(xlabel="ω / J", title=f"q = {Fraction(q)}: error {error:.1%}")
    figure.axes[0].set_ylabel("S(q, ω) at T = J/2")
    figure.axes[0].legend(frameon=False, loc="upper left", fontsize=8)
    figure.savefig(XX_FIGURE, dpi=90)
