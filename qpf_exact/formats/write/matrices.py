"""A model that Python holds as matrices, in the form of a model file."""

from typing import Any

from qpf_exact.errors import InputError
from qpf_exact.formats.read.documents import ModelDocument
from qpf_exact.model.finite import Model
from qpf_exact.model.general import GeneralSpinModel, SpinModel
from qpf_exact.model.moments.definition import PLAIN_MOMENTS
from qpf_exact.model.operators import Operator
from qpf_exact.model.periodic import listed_dims

_ADVICE = "give convert_model the file or the name that the model was made from"


def matrix_document(model: SpinModel) -> ModelDocument:
    """Return the model file that lists a model's matrices. Its symbols stay symbols."""
    if isinstance(model, GeneralSpinModel):
        raise InputError(f"this model has no matrices to write; {_ADVICE}")
    described, dims = model.description, listed_dims(model)
    if described.moment not in PLAIN_MOMENTS:
        raise InputError(f"this model's moment cannot be written back; {_ADVICE}, or give it the moment")
    names: list[Any] = list(described.site_names or range(len(dims)))
    table: dict[str, Any] = {"sites": names if described.site_names else len(dims), "dims": list(dims)}
    places: dict[Operator, list[tuple[list[Any], str]]] = {}
    if isinstance(model, Model):
        for sites, operator, weight in model.local_terms:
            places.setdefault(operator, []).append(([names[site] for site in sites], str(weight)))
    else:
        for where, whole in model.cell_terms:
            weight, operator = whole.split_scale()
            places.setdefault(operator, []).append(([[names[k], list(at)] for k, at in where], str(weight)))
        table["lattice"] = {"positions": [list(map(str, position)) for position in model.positions]}
        if model.size is not None:
            boundary = ["periodic" if wraps else "open" for wraps in model.periodic]
            table["lattice"] |= {"size": list(model.size), "boundary": boundary}
    symbols = {name for operator in places for entry in operator.entries.values() for name in entry.symbols()}
    table["terms"] = [
        {"matrix": _rows(operator), "sites": [sites for sites, _ in each], "weights": [x for _, x in each]}
        for operator, each in places.items()
    ] or [{"operator": "0*Id[i]", "sites": "all"}]
    table["symbols"] = sorted(symbols)
    if described.moment != "Sz":
        table["moment"] = described.moment
    if described.energy_unit:
        table["energy_unit"] = described.energy_unit
    return ModelDocument(table, [f"H is {described.hamiltonian}."])


def _rows(operator: Operator) -> list[list[str]]:
    indices = range(operator.size)
    return [[str(operator.entries.get((row, column), 0)) for column in indices] for row in indices]
