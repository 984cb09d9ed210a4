"""`qpf fit`."""

import json
import re
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option
from typer.core import TyperCommand

from qpf_exact.cli.data_options import DataOptions, plain_number
from qpf_exact.cli.files import PlotFile, check_output, check_plot
from qpf_exact.cli.model_options import ModelOptions
from qpf_exact.cli.reporting import showing_progress
from qpf_exact.cli.work_options import AsJson, Convention, WorkOptions
from qpf_exact.errors import InputError, QpfError, QpfWarning

if TYPE_CHECKING:
    from qpf_exact.fitting.results import Fit
    from qpf_exact.model.general import SpinModel

_VARY = (
    "What to fit: parameters of the model, g-factor, chi0 (a constant), impurity (a Curie constant) or theta "
    "(a mean field). Repeatable. --set gives a starting value, or fixes one that is not varied."
)
_ORDER = "The order of the series. [default: the highest that takes up to 15 s; a molecule needs none]"
_RANGE = "Fit only between these temperatures in K; either may be left out. [default: all in reach]"
_ENERGY_UNIT = "The unit of the couplings: K, meV or cm-1. [default: the model file's, or K]"
_OUTPUT = "Also save the fitted model (.toml), the report (.txt or .json) or the curve (.csv). Repeatable."
_ENDINGS = (".toml", ".txt", ".json", ".csv")
_NAMES = re.compile(r"[\w,][\w,-]*")


class Parser(TyperCommand):
    """The parser of this command, in which `--vary` takes every name that follows it."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spread: list[str] = []
        for word in args:
            follows = spread[-2:-1] == ["--vary"] or (spread and spread[-1].startswith("--vary="))
            spread += ["--vary", word] if follows and _NAMES.fullmatch(word) else [word]
        return super().parse_args(ctx, spread)


def command(
    source: ModelOptions,
    *,
    data: DataOptions,
    vary: Annotated[list[str] | None, Option("--vary", metavar="NAME...", help=_VARY)] = None,
    order: Annotated[int | None, Option("--order", metavar="N", help=_ORDER)] = None,
    temperatures: Annotated[str | None, Option("--temperatures", metavar="50:300", help=_RANGE)] = None,
    energy_unit: Annotated[str | None, Option("--energy-unit", metavar="UNIT", help=_ENERGY_UNIT)] = None,
    convention: Convention = None,
    starts: Annotated[
        int | None, Option("--starts", metavar="N", help="Starting points. [default: 12]")
    ] = None,
    work: WorkOptions,
    plot: PlotFile = None,
    outputs: Annotated[list[Path] | None, Option("-o", "--output", metavar="FILE", help=_OUTPUT)] = None,
    as_json: AsJson = False,
) -> None:
    """Fit couplings and the g factor to a measured susceptibility, specific heat or magnetisation."""
    inputs = [*source.files, *(data.data_files or ())]
    check_plot(plot, inputs)
    for output in outputs or ():
        check_output(output, inputs)
        if output.suffix.lower() not in _ENDINGS:
            raise InputError(
                f"-o takes a {', '.join(_ENDINGS)} file, not {output}; a picture goes with --plot"
            )
    names = [name for each in vary or () for name in each.replace(",", " ").split()] + (source.symbols or [])
    if not names:
        raise InputError("say what to fit, as in --vary J g-factor")
    with showing_progress() as progress:
        from qpf_exact.fitting.compute import fit
        from qpf_exact.formats.plots.figures import save_figure
        from qpf_exact.formats.plots.fit import fit_figure
        from qpf_exact.formats.reports.fit import fit_csv, fit_document, fit_table
        from qpf_exact.formats.text_files import write_text

        measurements = data.load()
        symbolic, values = _with_symbols(source, names)
        found = fit(
            symbolic.load_any_spin(),
            measurements,
            names,
            values=values,
            order=order,
            temperatures=temperatures,
            energy_unit=energy_unit,
            convention=convention,
            starts=starts,
            jobs=work.jobs,
            cache=not work.no_cache,
            max_seconds=work.time_limit,
            progress=progress,
        )
    texts = {
        ".txt": fit_table(found),
        ".json": json.dumps(fit_document(found), indent=2),
        ".csv": fit_csv(found),
    }
    print(texts[".json" if as_json else ".txt"])
    for output in outputs or ():
        write_text(output, texts.get(output.suffix.lower()) or _fitted_model(symbolic, found, convention))
    if plot is not None:
        save_figure(fit_figure(found), plot)


def _with_symbols(source: ModelOptions, names: list[str]) -> tuple[ModelOptions, dict[str, float]]:
    """Return the options with the varied parameters as symbols, and the starting or fixed values."""
    from qpf_exact.fitting.monomials import real_value
    from qpf_exact.fitting.parameters import CORRECTIONS

    def name_of(setting: str) -> str:
        return setting.partition("=")[0].strip()

    settings, values = source.settings or [], {}
    wanted = dict.fromkeys([*names, *map(name_of, settings)])
    with warnings.catch_warnings(action="ignore", category=QpfWarning):  # the last loading gives them
        # A file's own parameter called theta or chi0 comes before the correction of that name.
        is_asked = source.model_file and wanted.keys() & set(CORRECTIONS[1:])
        own = (
            replace(source, settings=None, symbols=None, g_factor=None).parameter_values() if is_asked else {}
        )
        corrections = [name for name in CORRECTIONS if name not in own]
        for setting in settings:
            if name_of(setting) in corrections:
                values[name_of(setting)] = plain_number(
                    setting.partition("=")[2], f"--set {name_of(setting)}"
                )
        varied = [name for name in dict.fromkeys(names) if name not in corrections]
        settings = [each for each in settings if name_of(each) not in corrections]
        symbolic = replace(source, settings=[x for x in settings if name_of(x) not in varied], symbols=varied)
        try:
            symbolic.parameter_values()
        except InputError as error:
            if "unknown parameter" in str(error):
                error.args = (f"{error} A fit can also vary {', '.join(corrections)}.",)
            raise
        start = _starting_values(replace(source, settings=settings, symbols=None), varied)
    values |= {
        name: value for name in varied if name in start and (value := real_value(start[name])) is not None
    }
    if "g" in varied and source.model_name and not source.graph:
        warnings.warn(
            "g is a named model's transverse field; the g factor is g-factor", QpfWarning, stacklevel=2
        )
    return symbolic, values


def _starting_values(source: ModelOptions, varied: list[str]) -> dict[str, Any]:
    """Return the parameters' values. Those that exist only once they are named, such as J3, have none."""
    try:
        return source.parameter_values()
    except InputError:
        given = {each.partition("=")[0].strip() for each in source.settings or ()}
        return replace(source, symbols=[name for name in varied if name not in given]).parameter_values()


def _fitted_model(symbolic: ModelOptions, found: "Fit", convention: str | None) -> str:
    """Return the model file with the fitted values, under comments that hold the rest of the fit."""
    from qpf_exact.fitting.parameters import G_FACTOR
    from qpf_exact.formats.reports.fit import fit_comments
    from qpf_exact.formats.write.toml_layout import document_text
    from qpf_exact.units import common_g

    settings = [*(symbolic.settings or ()), *(f"{name}={value!r}" for name, value in found.couplings.items())]
    fitted = replace(symbolic, settings=settings, symbols=None)
    g = found.parameters[G_FACTOR].value if G_FACTOR in found.parameters else found.fixed.get(G_FACTOR)
    if g is not None:
        bare = common_g(replace(fitted, g_factor="1", g_tensor=None).load_any_spin()) or 1
        fitted = replace(fitted, g_factor=f"{g / bare:.8g}", g_tensor=None)
    fitted, reminder = _as_written(fitted, convention)
    document = fitted.document()
    with_unit = replace(document, table=document.table | {"energy_unit": found.description.energy_unit})
    return f"{fit_comments(found)}\n{reminder}{document_text(with_unit)}"


def _as_written(fitted: ModelOptions, convention: str | None) -> tuple[ModelOptions, str]:
    """Return options that give the same H with no convention, if the couplings can take its factor."""
    from qpf_exact.fitting.parameters import model_unknowns
    from qpf_exact.model.general import stand_in_of
    from qpf_exact.units import CONVENTIONS, convention_name, in_convention, joining_operators

    if (name := convention_name(convention)) == "J":
        return fitted, ""
    values = fitted.parameter_values()

    def terms(model: "SpinModel") -> object:
        plain: Any = stand_in_of(model)
        return getattr(plain, "cell_terms", None) or [(x[0], x[1] * x[2]) for x in plain.local_terms]

    with suppress(QpfError):  # a parameter inside a function cannot stay a letter
        used = [each for each, value in values.items() if value]
        symbolic = replace(fitted, settings=None, symbols=used).load_any_spin()
        joining = {each for operator in joining_operators(symbolic) for each in operator.symbols()}
        energies = {x.name for x in model_unknowns(symbolic, used, {}) if x.role == "energy"} & joining
        kept = [each for each in fitted.settings or () if each.partition("=")[0].strip() not in energies]
        scaled = [f"{each}={values[each] * CONVENTIONS[name]}" for each in sorted(energies)]
        plain = replace(fitted, settings=kept + scaled)
        if terms(plain.load_any_spin()) == terms(in_convention(fitted.load_any_spin(), name)):
            return plain, f"# The couplings below hold the factor of the convention {name} already.\n"
    reminder = f"the saved couplings are in the convention {name}: use the file with --convention={name}"
    warnings.warn(reminder, QpfWarning, stacklevel=2)
    return fitted, f"# Note: {reminder}.\n"
