"""The choice of a crystal's magnetic atoms by element, ion or label."""

from collections.abc import Sequence
from typing import Any

from qpf_exact.errors import InputError
from qpf_exact.model.syntax.conversion import is_sequence
from qpf_exact.model.syntax.messages import unknown


def chosen_atoms(magnetic: Any, aliases: Sequence[Sequence[str]]) -> dict[int, str]:
    """Return the index of each atom that the caller names, with the name used, in the caller's order.

    Args:
        magnetic: A name, names with commas between them, or a list of either. Letter case does not matter.
        aliases: Each atom's names, from its label to its element.

    >>> chosen_atoms("ni,Cu2", [("Cu1", "Cu"), ("Cu2", "Cu"), ("Ni1", "Ni")])
    {2: 'Ni', 1: 'Cu2'}
    """
    entries = magnetic if is_sequence(magnetic) else [magnetic]
    known = dict.fromkeys([*(names[-1] for names in aliases), *(name for names in aliases for name in names)])
    spellings = {name.casefold(): name for name in reversed(known)}
    found: dict[int, str] = {}
    for word in (word for entry in entries for word in str(entry).replace(",", " ").split()):
        name = word if word in known else spellings.get(word.casefold())
        if name is None:
            raise unknown("magnetic element or site", word, known)
        found |= {k: name for k, names in enumerate(aliases) if name in names and k not in found}
    if not found:
        raise InputError("--magnetic needs an element, such as Cu")
    return found
