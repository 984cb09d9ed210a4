"""`qpf dynamics`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from qpf_exact.cli.files import PlotFile, check_output, check_plot
from qpf_exact.cli.model_options import ModelOptions, split_components
from qpf_exact.cli.quantity_options import FrequencyPower
from qpf_exact.cli.reporting import showing_progress
from qpf_exact.cli.scheduler import Scheduler, connected
from qpf_exact.cli.series import needed_order
from qpf_exact.cli.work_options import AsJson, Precision, WorkOptions
from qpf_exact.errors import InputError

if TYPE_CHECKING:
    from qpf_exact.estimates.dynamics.structure_factors import Spectrum, ZoneMap
    from qpf_exact.expansions.dynamics.value import Correlator

_OPERATOR = "A one-site operator for every site, such as 'Sx[0]'; twice for A and B. [default: the moment]"
_TEMPERATURE = "Estimate S(q, ω) at this temperature, in the unit of the couplings."
_PATH = "Its corners, by name or as wave vectors: 'G K M G' or '0,0 1/2,0'."
_MAP = "Estimate the equal-time S(q) over a plane instead."
_PLANE = "Two wave vectors that span the map: '1,1,0 0,0,1'."
_RESOLUTION = "The half width of the Lorentzian that broadens each line."
_OUTPUT = "Save the exact series of all distances and frequencies, as JSON that this command reads."
_FREQUENCIES = 301


@dataclass(frozen=True)
class EstimateOptions:
    """These options ask for a structure factor at one temperature."""

    temperature: Annotated[str | None, Option("--temperature", metavar="T", help=_TEMPERATURE)] = None
    path: Annotated[str | None, Option("--path", metavar="POINTS", help=_PATH)] = None
    frequencies: Annotated[
        str | None, Option("--frequencies", metavar="LOW,HIGH", help="The range of ω.")
    ] = None
    resolution: Annotated[str | None, Option("--resolution", metavar="WIDTH", help=_RESOLUTION)] = None
    as_map: Annotated[bool, Option("--map", help=_MAP)] = False
    plane: Annotated[str | None, Option("--plane", metavar="POINTS", help=_PLANE)] = None
    points: Annotated[
        int | None, Option("--points", min=2, metavar="N", help="Along the path or each axis.")
    ] = None
    plot: PlotFile = None

    def __post_init__(self) -> None:
        of_spectrum, of_map = self.path or self.frequencies or self.resolution, self.as_map or self.plane
        if self.temperature is None and (of_spectrum or of_map or self.points or self.plot):
            raise InputError("a structure factor is estimated at one temperature: give --temperature T")
        if of_spectrum and of_map:
            raise InputError("--path, --frequencies and --resolution do not go with a map")

    def estimated(self, correlator: "Correlator") -> "Spectrum | ZoneMap":
        from qpf_exact.estimates.dynamics.structure_factors import spectrum, zone_map

        options: dict[str, Any] = {"points": self.points} if self.points else {}
        if self.as_map or self.plane:
            return zone_map(correlator, self.temperature, plane=self.plane, **options)
        options |= {"path": self.path, "frequencies": self._frequencies(), "resolution": self.resolution}
        return spectrum(correlator, self.temperature, **options)

    def _frequencies(self) -> list[float] | None:
        from qpf_exact.model.syntax.conversion import to_scalar

        if self.frequencies is None:
            return None
        ends = [to_scalar(each, "--frequencies").rational() for each in split_components(self.frequencies)]
        if (
            len(ends) != 2
            or ends[0] is None
            or ends[1] is None
            or not -(10**100) < ends[0] < ends[1] < 10**100
        ):
            raise InputError(
                f"--frequencies takes the lowest and the highest ω, as in 0,4; not {self.frequencies}"
            )
        return [float(ends[0] + (ends[1] - ends[0]) * k / (_FREQUENCIES - 1)) for k in range(_FREQUENCIES)]


def command(
    source: ModelOptions,
    *,
    order: Annotated[int | None, Option("--order", metavar="N", help="The highest power of β.")] = None,
    operators: Annotated[list[str] | None, Option("--operator", metavar="TEXT", help=_OPERATOR)] = None,
    quantity: Annotated[
        str, Option("--quantity", metavar="NAME", help="matsubara or frequency-moment.")
    ] = "matsubara",
    frequency_power: FrequencyPower = None,
    wanted: EstimateOptions,
    precision: Precision = 128,
    work: WorkOptions,
    scheduler: Scheduler = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Only estimate the clusters, memory and time.")
    ] = False,
    as_json: AsJson = False,
    output: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help=_OUTPUT)] = None,
) -> None:
    """Compute dynamical correlations at all distances, and estimate S(q, ω) and S(q)."""
    from qpf_exact.expansions.dynamics.compute import correlator, correlator_cost
    from qpf_exact.expansions.dynamics.transforms import Transform
    from qpf_exact.formats.series.stored_correlator import save_correlator

    check_output(output, source.files)
    check_plot(wanted.plot, [*source.files, output])
    Transform.of(quantity, frequency_power)
    if wanted.temperature is not None and (frequency_power is not None or quantity != "matsubara"):
        raise InputError("--quantity and --frequency-power choose a series, and do not go with --temperature")
    if source.is_stored:
        if operators or dry_run:
            raise InputError("--operator and --dry-run need a model, not a stored correlator")
        found = source.load_correlator(order)
    else:
        with showing_progress() as progress, connected(None if dry_run else scheduler, progress) as executor:
            progress("reading the model", None)
            model, cell = source.load_with_cell()
            operator = operators[0] if operators and len(operators) == 1 else operators or None
            if dry_run:
                from qpf_exact.formats.reports.cost import cost_json, cost_report

                cost = correlator_cost(model, needed_order(order), operator, work.jobs, progress)
                print(cost_json(cost) if as_json else cost_report(cost))
                return
            vectors = cell.vectors[: cell.dimension] if cell else None
            options: dict[str, Any] = {"operator": operator, "vectors": vectors, "jobs": work.jobs}
            options |= {"precision": precision, "max_seconds": work.time_limit, "progress": progress}
            found = correlator(
                model, needed_order(order), executor=executor, cache=not work.no_cache, **options
            )
    if output is not None:
        save_correlator(found, output)
    print(_report(found, quantity, frequency_power, wanted, as_json))


def _report(
    found: "Correlator", quantity: str, power: str | None, wanted: EstimateOptions, as_json: bool
) -> str:
    from qpf_exact.estimates.dynamics.structure_factors import Spectrum
    from qpf_exact.formats.reports import dynamics as reports
    from qpf_exact.formats.series.stored import json_text
    from qpf_exact.formats.series.stored_correlator import correlator_document

    if wanted.temperature is None:
        return (
            json_text(correlator_document(found))
            if as_json
            else reports.correlator_report(found, quantity, power)
        )
    estimate = wanted.estimated(found)
    if wanted.plot is not None:
        from qpf_exact.formats.plots.results import plot

        plot(estimate, wanted.plot)
    if as_json:
        return json_text(reports.estimate_document(estimate))
    return (
        reports.spectrum_report(estimate) if isinstance(estimate, Spectrum) else reports.zone_report(estimate)
    )
