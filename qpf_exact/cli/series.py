"""`qpf series`."""

import json
from typing import Annotated

from typer import Option

from qpf_exact.cli.model_options import ModelOptions
from qpf_exact.cli.reporting import showing_progress
from qpf_exact.cli.work_options import AsJson, Precision, WorkOptions

_QUANTITIES = (
    "log-z, energy, entropy, specific-heat, magnetisation, susceptibility, expectation, correlation "
    "or structure-factor."
)
_OPERATOR = "For expectation, or twice for correlation: 'Sz[0]*Sz[1]', or with a cell offset 'Sz[0, (1,0)]'."
_WAVE_VECTOR = "For structure-factor, in units of the reciprocal lattice vectors."


def command(
    source: ModelOptions,
    *,
    order: Annotated[int, Option("--order", metavar="N", help="The highest power of β.")],
    quantity: Annotated[str, Option("--quantity", metavar="NAME", help=_QUANTITIES)] = "log-z",
    operators: Annotated[list[str] | None, Option("--operator", metavar="TEXT", help=_OPERATOR)] = None,
    wave_vector: Annotated[str | None, Option("--wave-vector", metavar="1/2,1/2", help=_WAVE_VECTOR)] = None,
    route: Annotated[str, Option("--route", metavar="NAME", help="auto, linked, paper or whole.")] = "auto",
    no_prune: Annotated[
        bool, Option("--no-prune", help="Keep the clusters whose weight is provably 0.")
    ] = False,
    precision: Precision = 128,
    work: WorkOptions,
    as_json: AsJson = False,
) -> None:
    """Compute an exact high-temperature series."""
    with showing_progress() as progress:
        from qpf_exact.expansions.compute import series
        from qpf_exact.formats.series_json import series_document
        from qpf_exact.formats.tables import series_table
        from qpf_exact.model.sites import local_operator

        progress("reading the model", None)
        model = source.load()
        placed = [local_operator(model, text) for text in operators or ()]
        result = series(
            model,
            order,
            quantity=quantity,
            operator=placed[0] if len(placed) == 1 else placed or None,
            wave_vector=None if wave_vector is None else _components(wave_vector),
            route=route,
            prune=not no_prune,
            jobs=work.jobs,
            precision=precision,
            max_seconds=work.time_limit,
            progress=progress,
        )
    print(json.dumps(series_document(result), indent=2) if as_json else series_table(result))


def _components(text: str) -> list[str]:
    text = text.strip()
    inner = text[1:-1] if text[:1] + text[-1:] in ("()", "[]") and ("," in text or " " in text) else text
    return inner.split("," if "," in inner else None)
