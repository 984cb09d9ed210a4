"""`qpf thermo`."""

import json
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from qpf_exact.cli.files import PlotFile, check_output, check_plot
from qpf_exact.cli.model_options import ModelOptions
from qpf_exact.cli.quantity_options import Operators, WaveVector, quantity_arguments
from qpf_exact.cli.reporting import showing_progress
from qpf_exact.cli.work_options import AsJson, Convention, WorkOptions
from qpf_exact.errors import InputError, QpfError, TimeLimitError

if TYPE_CHECKING:
    from qpf_exact.estimates.laboratory import Laboratory
    from qpf_exact.estimates.request import CurveRequest
    from qpf_exact.estimates.results import Curves, Sweep
    from qpf_exact.model.general import SpinModel
    from qpf_exact.time_limit import TimeLimit

_ORDER = "The highest power of β in the series that are computed. A small system needs none."
_QUANTITY = (
    "energy, entropy, specific-heat, susceptibility, magnetisation, expectation, correlation, "
    "structure-factor, log-z, free-energy, chiT, 1/chi or mu-eff. "
    "Repeatable. [default: the first four]"
)
_STORED = "A stored series, used in place of computing it. Repeatable."
_TEMPERATURES = "A range LOW:HIGH, or a list such as 1/2,1,2. [default: chosen to suit the model]"
_SWEEP = "Vary a parameter: LOW:HIGH in 41 equal steps, LOW:HIGH:COUNT, or a list. Needs --temperatures."
_METHOD = "How to estimate: pade, or entropy, which reaches lower and needs --exponent or --gapped."
_GROUND = "For the entropy method; per site on an infinite lattice. [default: searched for]"
_EXPONENT = "For the entropy method: the specific heat goes as T^A at low T."
_GAPPED = "For the entropy method: there is a gap."
_ONLY = "Skip the certified band, which can take longer than the estimates."
_ENERGY_UNIT = "The unit of the couplings: K, meV or cm-1. Then T is in K, and results are for a mole."
_FIELD = "A field along the moment, in tesla; --sweep field=0:9 varies it. Implies units, as --unit does."
_UNIT = "cgs or SI, for the susceptibility of a mole. Couplings are in the model file's unit, or K."
_OUTPUT = "Also save the numbers: a .csv, .json or .txt file."


def command(
    source: ModelOptions,
    *,
    order: Annotated[int | None, Option("--order", metavar="N", help=_ORDER)] = None,
    quantities: Annotated[list[str] | None, Option("--quantity", metavar="NAME", help=_QUANTITY)] = None,
    operators: Operators = None,
    wave_vector: WaveVector = None,
    stored: Annotated[list[str] | None, Option("--series", metavar="FILE", help=_STORED)] = None,
    temperatures: Annotated[
        str | None, Option("--temperatures", metavar="0.5:10", help=_TEMPERATURES)
    ] = None,
    points: Annotated[int, Option("--points", metavar="N", help="Temperatures in a range.")] = 12,
    swept: Annotated[str | None, Option("--sweep", metavar="h=0:4", help=_SWEEP)] = None,
    method: Annotated[str, Option("--method", metavar="NAME", help=_METHOD)] = "pade",
    ground_energy: Annotated[str | None, Option("--ground-energy", metavar="E", help=_GROUND)] = None,
    exponent: Annotated[str | None, Option("--exponent", metavar="A", help=_EXPONENT)] = None,
    gapped: Annotated[bool, Option("--gapped", help=_GAPPED)] = False,
    estimates_only: Annotated[bool, Option("--estimates-only", help=_ONLY)] = False,
    energy_unit: Annotated[str | None, Option("--energy-unit", metavar="UNIT", help=_ENERGY_UNIT)] = None,
    convention: Convention = None,
    field: Annotated[str | None, Option("--field", metavar="TESLA", help=_FIELD)] = None,
    unit: Annotated[str | None, Option("--unit", metavar="cgs", help=_UNIT)] = None,
    work: WorkOptions,
    plot: PlotFile = None,
    output: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help=_OUTPUT)] = None,
    as_json: AsJson = False,
) -> None:
    """Tabulate and plot quantities against temperature or a parameter: certified, then estimated."""
    inputs = [*source.files, *(stored or ())]
    check_output(output, inputs)
    check_plot(plot, inputs)
    if output is not None and output.suffix.lower() not in (".csv", ".json", ".txt"):
        raise InputError(f"-o takes a .csv, .json or .txt file, not {output}; a picture goes with --plot")
    with showing_progress() as progress:
        from qpf_exact.estimates.laboratory import Laboratory
        from qpf_exact.estimates.request import CurveRequest, read_law
        from qpf_exact.formats.plots.figures import save_figure
        from qpf_exact.formats.plots.results import plot as figure_of
        from qpf_exact.formats.reports.curves import curves_csv, curves_document, curves_table
        from qpf_exact.formats.text_files import write_text
        from qpf_exact.time_limit import TimeLimit

        limit = TimeLimit(work.time_limit, progress)
        limit("reading the model", None)
        of = quantity_arguments(None, operators, wave_vector)
        law = read_law(method, ground_energy, exponent, gapped)
        request = CurveRequest(
            order,
            quantities,
            of["operator"],
            of["wave_vector"],
            work.jobs,
            not work.no_cache,
            law,
            estimates_only,
        )
        job = _CurveJob(source, request, Laboratory(energy_unit, convention, field, unit), limit)
        found: Curves | Sweep
        drawn: Curves | Sweep
        if swept is None:
            found, drawn = job.curves(stored or [], temperatures, points, plot is not None)
        elif stored or source.is_stored:
            raise InputError("--sweep needs a model, not a stored series")
        else:
            found = drawn = job.sweep(swept, temperatures, points, plot is not None)
    texts = {
        ".txt": curves_table(found),
        ".json": json.dumps(curves_document(found), indent=2),
        ".csv": curves_csv(found),
    }
    print(texts[".json" if as_json else ".txt"])
    if output is not None:
        write_text(output, texts[output.suffix.lower()])
    if plot is not None:
        save_figure(figure_of(drawn), plot)


@dataclass(frozen=True)
class _CurveJob:
    """The work of one command line."""

    source: ModelOptions
    request: "CurveRequest"
    laboratory: "Laboratory"
    limit: "TimeLimit"

    def curves(
        self, stored: list[str], temperatures: str | None, points: int, is_drawn: bool
    ) -> tuple["Curves", "Curves"]:
        """Return the curves for the table, and those for a plot, which have more points if time allows."""
        from qpf_exact.estimates.curves import Thermodynamics
        from qpf_exact.estimates.sources import Sources
        from qpf_exact.estimates.temperatures import checked_points, geometric, read_temperatures
        from qpf_exact.formats.plots.curves import PLOTTED_POINTS
        from qpf_exact.formats.series.stored import load_series

        source, given = self.source, None if temperatures is None else read_temperatures(temperatures, points)
        if is_drawn and given is not None and len(given) == 1:
            raise InputError("a plot needs a range of temperatures, such as 0.5:10")
        checked_points(points)
        known = [load_series(path) for path in stored]
        if source.is_stored:
            known.append(source.load_stored(self.request.order, None))
        model = None if source.is_stored or (known and source == ModelOptions()) else source.load_any_spin()
        sources = Sources(self.laboratory.prepared(model), known, self.request, self.limit)
        prepared = Thermodynamics(sources, given, points, self.laboratory)
        found = drawn = prepared.curves()
        if is_drawn:
            grid = geometric(prepared.temperatures[0], prepared.temperatures[-1], PLOTTED_POINTS, digits=6)
            with suppress(TimeLimitError):  # the table is done, and its points can be drawn
                drawn = prepared.curves(grid, with_peaks=False)
        return found, drawn

    def sweep(self, text: str, temperatures: str | None, points: int, is_drawn: bool) -> "Sweep":
        """Return the sweep that the text of `--sweep` asks for."""
        from qpf_exact.estimates.sweeps import FIELD, swept_curves
        from qpf_exact.estimates.temperatures import read_temperatures, read_values

        name, _, values = (part.strip() for part in text.partition("="))
        if not name or not values:
            raise InputError(f"--sweep takes NAME=VALUES, such as h=0:4, not {text!r}")
        if temperatures is None:
            raise InputError("--sweep needs --temperatures, such as 0.1,0.5")
        if any(setting.partition("=")[0].strip() == name for setting in self.source.settings or ()):
            raise InputError(f"{name} is both set and swept")
        swept, given = read_values(values, name), read_temperatures(temperatures, points)
        if is_drawn and len(swept) == 1:
            raise InputError(f"a plot needs a range of {name}, such as {name}=0:4")

        def model_at(value: object) -> "SpinModel":
            settings = [*(self.source.settings or ()), f"{name}={value}"]
            return replace(self.source, settings=settings).load_any_spin()

        arguments = name, swept, given, self.request, self.laboratory, self.limit
        if name == FIELD and name not in self.source.parameter_values():
            return swept_curves(self.source.load_any_spin(), *arguments)
        found = swept_curves(model_at, *arguments)
        with suppress(QpfError):  # a parameter inside a function cannot stay a letter
            lettered = self.laboratory.prepared(model_at(name))
            return replace(found, description=(lettered or found).description)
        return found
