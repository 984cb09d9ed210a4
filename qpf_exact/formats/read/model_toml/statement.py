"""The formula and the values with which a result states a model file's Hamiltonian."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from qpf_exact.formats.read.model_toml.term_table import state_term
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.syntax.grammar import NAME
from qpf_exact.model.syntax.parameters import state_values

_LONGEST_TEXT = 600
_MOST_ZEROS = 3


def state_hamiltonian(
    tables: Sequence[dict[str, Any]],
    acts: Sequence[bool],
    values: Mapping[str, Scalar],
    given: Collection[str],
    is_brief: bool,
) -> str:
    """Return the sum of the terms with the parameters' values.

    Args:
        tables: The file's terms.
        acts: Whether each of them differs from 0.
        values: The parameters.
        given: The names that the caller has set, which are always stated.
        is_brief: Whether many zeros, or a long list of values, may be left out. A stored series is matched
            with its model by this text, so it must not change for a file that does not ask for it.
    """
    zeros = [name for name, value in values.items() if not value and name not in given]
    is_sparse = is_brief and len(zeros) > _MOST_ZEROS and not all(acts)
    shown = [table for table, is_acting in zip(tables, acts, strict=True) if is_acting or not is_sparse]
    formula, rest = " + ".join(map(state_term, shown)) or "0", ""
    if is_sparse and (hidden := set(zeros) - set(re.findall(NAME, formula))):
        values = {name: value for name, value in values.items() if name not in hidden}
        rest = ", the other parameters 0" if values else ", with every parameter 0"
    if len(formula) > _LONGEST_TEXT:
        formula = f"the sum of the file's {len(tables)} terms"
    if is_brief and len(state_values(values)) > _LONGEST_TEXT:
        values = {name: value for name, value in values.items() if name in given or value.symbols()}
        rest = ", the other parameters as in the file" if values else ", with the file's parameters"
    return formula + state_values(values) + rest
