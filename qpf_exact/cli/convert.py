"""`qpf convert`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from qpf_exact.cli.files import check_output
from qpf_exact.cli.model_options import ModelOptions
from qpf_exact.cli.streams import print_file


def command(
    source: ModelOptions,
    *,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Write it here, and not to the screen.")
    ] = None,
) -> None:
    """Write any model as a TOML model file, to edit."""
    from qpf_exact.formats.text_files import write_text

    check_output(output, source.files)
    text = source.toml_text()
    if output is None:
        print_file(text)
    else:
        write_text(output, text)
