"""`convert_model`: any model as the text of one of our model files."""

from dataclasses import replace
from typing import Any

from qpf_exact.formats.read.documents import ModelDocument, ModelSettings
from qpf_exact.formats.read.model_files import open_with_keywords
from qpf_exact.formats.read.model_toml.reader import build_document
from qpf_exact.formats.text_files import write_text
from qpf_exact.formats.write.documents import file_document, named_document, settled
from qpf_exact.formats.write.matrices import matrix_document
from qpf_exact.formats.write.toml_layout import document_text
from qpf_exact.model.files import FilePath
from qpf_exact.model.general import SpinModel
from qpf_exact.model.moments.definition import to_moment


def convert_model(source: FilePath | SpinModel, output: FilePath | None = None, /, **options: Any) -> str:
    """Return any model as the text of a TOML model file, which `load_model` reads back as the same model.

    Args:
        source: A file of any format that `load_model` reads; or, with `lattice=` or `graph=`, the name of a
            Hamiltonian. Its couplings stay parameters. It may also be a model, such as `from_qiskit` returns,
            which is written as matrices.
        output: A file to save the text in.
        **options: The keyword arguments of `load_model` or `named_model`. They are written into the text.

    Returns:
        The text.

    Example:
        >>> print(convert_model("heisenberg", lattice="kagome", J=2.5))  # doctest: +ELLIPSIS
        format_version = 1
        spin = "1/2"
        <BLANKLINE>
        [parameters]
        J = 2.5
        h = 0
        <BLANKLINE>
        [lattice]
        name = "kagome"
        <BLANKLINE>
        [[terms]]
        operator = "J*S[i].S[j]"
        bonds = "first"
        ...
    """
    text = document_text(any_document(source, options))
    if output is not None:
        write_text(output, text)
    return text


def any_document(source: FilePath | SpinModel, options: dict[str, Any]) -> ModelDocument:
    """Return the model file of a file, a named Hamiltonian or a model, with the options written into it."""
    if isinstance(source, SpinModel):
        document, parameters = matrix_document(source), dict(options)
        size, boundary, moment = (parameters.pop(name, None) for name in ("size", "boundary", "moment"))
        settings = ModelSettings(size, boundary, to_moment(moment), parameters)
        build_document(document, settings)
        return replace(document, table=settled(document.table, settings))
    if options.get("lattice") is not None or options.get("graph") is not None:
        return named_document(str(source), options)
    return file_document(open_with_keywords(source, options))
