"""`qpf series`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from qpf_exact.cli.files import check_output
from qpf_exact.cli.model_options import ModelOptions, split_components
from qpf_exact.cli.quantity_options import (
    FrequencyPower,
    Operators,
    QuantityName,
    WaveVector,
    quantity_arguments,
)
from qpf_exact.cli.reporting import say, showing_progress
from qpf_exact.cli.scheduler import Scheduler, connected
from qpf_exact.cli.streams import print_file
from qpf_exact.cli.work_options import AsJson, Precision, WorkOptions
from qpf_exact.errors import InputError, QpfError

if TYPE_CHECKING:
    from qpf_exact.expansions.value import Series

_FORMATS = "table, json, csv, latex, sympy or mathematica."
_EXACT_FIELD = "Add a field h along the moment, and expand at fixed βh: at spin 1/2, in t = tanh(βh/2)."
_CHECK = "Also confirm the counts, a sample of the weights and a small torus; exit with 1 if one fails."
_OUTPUT = (
    "Also save it, in the format of the suffix: .json (which loads again), .csv, .tex, .py, .wl or .txt."
)


@dataclass(frozen=True)
class OutputOptions:
    """These options say how a series is printed and saved."""

    format: Annotated[str | None, Option("--format", metavar="NAME", help=_FORMATS)] = None
    as_json: AsJson = False
    integers: Annotated[bool, Option("--integers", help="Write coefficients as integers over d·bⁿ·n!.")] = (
        False
    )
    scale: Annotated[int | None, Option("--scale", min=1, metavar="B", help="--integers, with this b.")] = (
        None
    )
    variable: Annotated[str, Option("--variable", metavar="NAME", help="beta, or tanh for v = tanh β.")] = (
        "beta"
    )
    output: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help=_OUTPUT)] = None

    def formats(self) -> tuple[str, str]:
        """Return the format of what is printed, and that of the file."""
        from qpf_exact.formats.series.normalisation import VARIABLES
        from qpf_exact.formats.series.text import SUFFIXES, checked_format, format_of
        from qpf_exact.model.syntax.messages import unknown

        if self.as_json and self.format not in (None, "json"):
            raise InputError(f"--json does not go with --format {self.format}")
        if self.variable not in VARIABLES:
            raise unknown("variable", self.variable, VARIABLES)
        given = "json" if self.as_json else self.format
        printed = checked_format(given or "table")
        if self.output is None or (given and self.output.suffix.lower() not in SUFFIXES):
            return printed, printed
        return printed, format_of(self.output)

    def deliver(self, result: "Series") -> None:
        """Print the series, and save it if a file is named."""
        from qpf_exact.formats.series.text import format_series, save_series

        printed, saved = self.formats()
        try:
            text = format_series(
                result, printed, variable=self.variable, integers=self.integers, scale=self.scale
            )
            if self.output is not None:
                save_series(
                    result,
                    self.output,
                    format=saved,
                    variable=self.variable,
                    integers=self.integers,
                    scale=self.scale,
                )
        except QpfError:  # a full disk, or a form that this series lacks, must not cost the result
            say("printing the series as JSON, which `qpf series FILE` reads")
            print(format_series(result, "json"))
            raise
        (print if printed == "table" else print_file)(text)


def command(
    source: ModelOptions,
    *,
    order: Annotated[int | None, Option("--order", metavar="N", help="The highest power of β.")] = None,
    quantity: QuantityName = None,
    operators: Operators = None,
    wave_vector: WaveVector = None,
    frequency_power: FrequencyPower = None,
    exact_field: Annotated[bool, Option("--exact-field", help=_EXACT_FIELD)] = False,
    route: Annotated[str, Option("--route", metavar="NAME", help="auto, linked, paper or whole.")] = "auto",
    no_prune: Annotated[
        bool, Option("--no-prune", help="Keep the clusters whose weight is provably 0.")
    ] = False,
    check: Annotated[bool, Option("--check", help=_CHECK)] = False,
    precision: Precision = 128,
    work: WorkOptions,
    scheduler: Scheduler = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Only estimate the clusters, memory and time.")
    ] = False,
    output: OutputOptions,
) -> None:
    """Compute an exact high-temperature series, or print a stored one."""
    check_output(output.output, source.files)
    output.formats()
    if source.is_stored:
        is_dynamic = quantity in ("matsubara", "frequency-moment") and wave_vector is not None
        if is_dynamic and not (operators or dry_run or check or exact_field):
            assert quantity is not None and wave_vector is not None
            found = source.load_correlator(None).series(
                quantity, frequency_power, wave_vector=split_components(wave_vector)
            )
            output.deliver(found if order is None else found.truncated(order))
            return
        if frequency_power is not None:
            raise InputError("--frequency-power needs a model, or a stored correlator and --wave-vector")
        if operators or wave_vector or dry_run:
            raise InputError("--operator, --wave-vector and --dry-run need a model, not a stored series")
        if check:
            raise InputError("--check needs a model: a stored series has no counts or weights to check")
        stored = source.load_stored(order, quantity)
        if exact_field and not stored.exact_field:
            raise InputError("--exact-field needs a model: this stored series is not exact in the field")
        output.deliver(stored)
        return
    with showing_progress() as progress, connected(None if dry_run else scheduler, progress) as executor:
        from qpf_exact.expansions.compute import estimate, series

        progress("reading the model", None)
        model = source.load_any_spin()
        request: dict[str, Any] = {
            "order": needed_order(order),
            **quantity_arguments(quantity, operators, wave_vector),
            "frequency_power": frequency_power,
            "exact_field": exact_field,
            "route": route,
            "prune": not no_prune,
            "jobs": work.jobs,
            "progress": progress,
        }
        if dry_run:
            cost = estimate(model, **request)
        else:
            limit, cache = work.time_limit, not work.no_cache
            request["check"] = check
            result = series(
                model, executor=executor, cache=cache, precision=precision, max_seconds=limit, **request
            )
    if dry_run:
        from qpf_exact.formats.reports.cost import cost_json, cost_report

        print(cost_json(cost) if output.formats()[0] == "json" else cost_report(cost))
    else:
        output.deliver(result)


def needed_order(order: int | None) -> int:
    """Return the order, which a command that computes a series cannot do without."""
    if order is None:
        raise InputError("give --order N, the highest power of β")
    return order
