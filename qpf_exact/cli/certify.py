"""`qpf certify`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Option

from qpf_exact.cli.files import check_output
from qpf_exact.cli.model_options import ModelOptions
from qpf_exact.cli.quantity_options import Operators, QuantityName, WaveVector, quantity_arguments
from qpf_exact.cli.reporting import showing_progress
from qpf_exact.cli.scheduler import Scheduler, connected
from qpf_exact.cli.work_options import AsJson, Precision, WorkOptions
from qpf_exact.errors import InputError

_EPS = (
    "The relative error allowed in Z; on an infinite lattice, the error in log Z per site. "
    "With --quantity, the absolute error of that quantity."
)
_BOUND = "best, lemma (the paper's), tree, assisted, moments, whole or real-axis."

MaxSeconds = Annotated[float, Option("--max-seconds", metavar="S", help="The limit for the whole job.")]


@dataclass(frozen=True)
class CertificateWork(WorkOptions):
    max_seconds: MaxSeconds = 600.0


def command(
    source: ModelOptions,
    *,
    beta: Annotated[str | None, Option("--beta", metavar="B", help="Real or complex: 1/4, 0.1+0.2j.")] = None,
    temperature: Annotated[str | None, Option("--temperature", metavar="T", help="Means β = 1/T.")] = None,
    eps: Annotated[str | None, Option("--eps", metavar="E", help=_EPS)] = None,
    order: Annotated[int | None, Option("--order", metavar="N", help="The highest power of β.")] = None,
    quantity: QuantityName = None,
    operators: Operators = None,
    wave_vector: WaveVector = None,
    bound: Annotated[str, Option("--bound", metavar="NAME", help=_BOUND)] = "best",
    route: Annotated[str, Option("--route", metavar="NAME", help="auto, linked, paper or whole.")] = "auto",
    precision: Precision = 128,
    work: CertificateWork,
    scheduler: Scheduler = None,
    output: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help="Save it here.")] = None,
    as_json: AsJson = False,
) -> None:
    """Enclose log Z, the thermodynamics and any other quantity at one β, with proof."""
    if (beta is None) == (temperature is None):
        raise InputError("give either --beta B or --temperature T")
    if (eps is None) == (order is None):
        raise InputError("give either --eps E, the accuracy wanted, or --order N, the highest power of β")
    check_output(output, source.files)
    with showing_progress() as progress, connected(scheduler, progress) as executor:
        from qpf_exact.certificates.build import certify, read_number
        from qpf_exact.certificates.writing import certificate_text
        from qpf_exact.formats.reports.certificate import certificate_report
        from qpf_exact.model.numbers.functions import inverse
        from qpf_exact.model.syntax.messages import located

        given = read_number(temperature, "--temperature") if beta is None else read_number(beta, "--beta")
        with located("--temperature"):
            given = inverse(given) if beta is None else given
        progress("reading the model", None)
        certificate = certify(
            source.load(),
            beta=given,
            eps=eps,
            order=order,
            **quantity_arguments(quantity, operators, wave_vector),
            bound=bound,
            route=route,
            jobs=work.jobs,
            executor=executor,
            cache=not work.no_cache,
            precision=precision,
            max_seconds=work.time_limit,
            progress=progress,
        )
    try:
        if output is not None:
            certificate.save(output)
    finally:  # a full disk must not cost the result
        print(certificate_text(certificate).rstrip() if as_json else certificate_report(certificate))
