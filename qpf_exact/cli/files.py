"""The files that a command reads a stored series from, and writes its results to."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from typer import Option

from qpf_exact.errors import InputError

PlotFile = Annotated[
    Path | None,
    Option("--plot", metavar="FILE", help="Draw it: a .png, .svg or .pdf file. Needs Matplotlib."),
]


def check_output(output: Path | None, inputs: Iterable[str | Path | None]) -> None:
    """Before the work, not after it."""
    if output is None:
        return
    if output.is_dir() or not output.parent.is_dir():
        reason = "it is a folder" if output.is_dir() else f"there is no folder {output.parent}"
        raise InputError(f"cannot write {output}: {reason}")
    for name in filter(None, inputs):
        is_same = output.exists() and Path(name).exists() and output.samefile(name)
        if is_same or Path(name).resolve() == output.resolve():
            raise InputError(f"will not write over {output}, which this command also uses")


def check_plot(output: Path | None, inputs: Iterable[str | Path | None]) -> None:
    if output is not None:
        from qpf_exact.formats.plots.figures import check_picture

        check_output(output, inputs)
        check_picture(output)


def is_stored_series(name: str | None) -> bool:
    """A JSON object starts with a brace, which a model file cannot. A pipe is not looked into."""
    if name is None or name.lower().endswith(".json"):
        return name is not None
    try:
        if not Path(name).is_file():
            return False
        with open(name, "rb") as file:
            return file.read(64).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")
    except OSError:
        return False  # the reader of model files will say why
