"""What every reader of model files takes and gives: the caller's settings, and a model file's tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from qpf_exact.errors import InputError
from qpf_exact.model.moments.definition import Moment
from qpf_exact.model.syntax.conversion import is_sequence, to_scalar
from qpf_exact.model.syntax.messages import located, quoted, unknown

FORMAT_OPTIONS = ("spin", "magnetic", "cutoff", "select")


@dataclass(frozen=True)
class ModelSettings:
    """These are what the caller gives beside a file. `load_model` describes each."""

    size: Any = None
    boundary: Any = None
    moment: Moment | None = None
    parameters: Mapping[str, object] = field(default_factory=dict)
    spin: Any = None
    magnetic: Any = None
    cutoff: Any = None
    select: Any = None

    def refuse_a_size(self) -> None:
        """Refuse a size or a boundary, for a model that has no lattice."""
        if self.size is not None or self.boundary is not None:
            raise InputError("it has no [lattice], so it takes no size or boundary")

    def longest_bond(self) -> float | None:
        """Return the cut-off in ångströms, if there is one."""
        if self.cutoff is None:
            return None
        with located("the cut-off, in Å"):
            length = to_scalar(self.cutoff, "it").rational()
            if length is None or not 0 < length <= 10_000:
                raise InputError(f"it must be a number above 0 and up to 10000, not {quoted(self.cutoff)}")
        return float(length)


@dataclass(frozen=True)
class ModelDocument:
    """A ModelDocument is a model in the form of one of our model files, whatever it was read from.

    Attributes:
        table: The keys and tables of the file, as `parse_toml` would give them.
        preamble: The sentences that head the file when it is written.
        notes: A remark for each of some parameters.
        unset: If every coupling still waits for a value, those that a picture should show.
        absorbed: The caller's parameters that the reader has used up, such as the length of a lattice.
        has_primes: Whether the caller may write a prime for a p in a parameter's name, as the source does.
        folder: Where the search for a bonds file starts.
    """

    table: dict[str, Any]
    preamble: Sequence[str] = ()
    notes: Mapping[str, str] = field(default_factory=dict)
    unset: Sequence[str] = ()
    absorbed: Sequence[str] = ()
    has_primes: bool = False
    folder: Path = Path()

    def remaining(self, settings: ModelSettings) -> ModelSettings:
        """Return the settings in this document's spelling, without the parameters that are used up."""
        given = unprimed(settings.parameters) if self.has_primes else settings.parameters
        kept = {name: value for name, value in given.items() if name not in self.absorbed}
        return replace(settings, parameters=kept)


def exact_text(value: Fraction) -> str:
    """Write a number exactly: as a decimal if it has a short one, and otherwise as a fraction."""
    decimal = f"{float(value):.12f}".rstrip("0").rstrip(".")
    return decimal if Fraction(decimal) == value else str(value)


def as_written(value: Any, name: str) -> Any:
    """Return a caller's number, text, list or dict as a model file would hold it."""
    if isinstance(value, str) or type(value) is int:
        return value
    if isinstance(value, Mapping):
        return {str(key): as_written(entry, name) for key, entry in value.items()}
    if is_sequence(value):
        return [as_written(entry, name) for entry in value]
    return repr(float(value)) if isinstance(value, float) else str(to_scalar(value, name))


def unprimed(parameters: Mapping[str, object]) -> dict[str, Any]:
    """Return the caller's parameters with p for each prime, since a name here may have none: J' is Jp."""
    written = {name: as_written(value, f"parameter {name}") for name, value in parameters.items()}
    found = {name.replace("'", "p"): str(value).replace("'", "p") for name, value in written.items()}
    if len(found) < len(written):
        raise InputError("a parameter is set twice: a p in its name stands for a prime")
    return found


def spin_entry(given: Any, aliases: Sequence[Sequence[str]], kinds: Sequence[str] = ()) -> Any:
    """Return the key `spin` for the caller's spin: one for all sites, a list, or a dict.

    Args:
        given: The caller's spin. A list has an entry for each kind of site, or else for each site.
        aliases: For each site, the names that a dict may use for it, from its own to that of its kind.
        kinds: The kinds in the order of such a list, if that is not the order in which they first occur.

    >>> spin_entry({"Cu": "1/2", "Ni": 1}, [("Cu1", "Cu"), ("Ni1", "Ni"), ("Cu2", "Cu")])
    ['1/2', 1, '1/2']
    """
    spin = as_written("1/2" if given is None else given, "spin")
    kinds = kinds or list(dict.fromkeys(names[-1] for names in aliases))
    if isinstance(spin, list) and len(spin) == len(kinds):
        spin = dict(zip(kinds, spin, strict=True))
    if isinstance(spin, list) and len(spin) != len(aliases):
        raise InputError(
            f"there are {len(spin)} spins for {len(aliases)} sites. "
            f"Give one for all, or name the sites, as in --spin {','.join(f'{x}=1' for x in kinds[:3])}"
        )
    if not isinstance(spin, dict):
        return spin
    known = dict.fromkeys([*kinds, *(name for names in aliases for name in names)])
    for name in spin:
        if name not in known:
            raise InputError(f"spin: {unknown('site', name, known)}")
    for names in aliases:
        if spin.keys().isdisjoint(names):
            raise InputError(f"spin: there is none for {names[-1]}")
    listed = [next(spin[name] for name in names if name in spin) for names in aliases]
    return listed[0] if listed.count(listed[0]) == len(listed) else listed


def chosen(entries: Sequence[str], select: object, kind: str) -> str:
    """Return the entry of a file that the caller selects, or its only one."""
    if select is not None:
        if str(select) not in entries:
            raise unknown(kind, select, entries)
        return str(select)
    if len(entries) > 1:
        listed = ", ".join(map(quoted, entries[:20])) + ", …" * (len(entries) > 20)
        raise InputError(f"it holds more than one {kind}; choose with --select NAME among {listed}")
    return entries[0]
