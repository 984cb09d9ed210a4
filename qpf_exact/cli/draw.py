"""`qpf draw`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from qpf_exact.cli.files import check_plot
from qpf_exact.cli.model_options import ModelOptions


def command(
    source: ModelOptions,
    *,
    plot: Annotated[
        Path | None, Option("--plot", "-o", metavar="FILE", help="A .png, .svg or .pdf file.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print the table as one JSON object.")] = False,
) -> None:
    """List a model's classes of bonds, or with --plot draw them."""
    from qpf_exact.formats.plots.figures import save_figure
    from qpf_exact.formats.plots.lattice import file_figure, lattice_figure
    from qpf_exact.formats.reports.bond_classes import classes_document, classes_text
    from qpf_exact.formats.series.stored import json_text
    from qpf_exact.formats.write.documents import file_document

    check_plot(plot, source.files)
    file = None if source.model_file is None else source.opened_file()
    if plot is not None:
        save_figure(lattice_figure(*source.load_with_cell()) if file is None else file_figure(file), plot)
    is_foreign = file is not None and file.format.options  # such a file's classes are news to its reader
    if as_json or plot is None or is_foreign:
        document = source.document() if file is None else file_document(file)
        print(json_text(classes_document(document)) if as_json else classes_text(document))
