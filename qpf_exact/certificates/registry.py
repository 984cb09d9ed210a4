"""The list of bounds. `certify`, `radius`, `thermo`, the certificate file and `verify` all read it."""

from qpf_exact.certificates.provers.assisted import AssistedProver
from qpf_exact.certificates.provers.base import Prover
from qpf_exact.certificates.provers.lemma import LemmaProver
from qpf_exact.certificates.provers.moments import MomentsProver
from qpf_exact.certificates.provers.real_axis.prover import RealAxisProver
from qpf_exact.certificates.provers.tree import TreeProver
from qpf_exact.certificates.provers.whole import WholeProver
from qpf_exact.model.syntax.messages import unknown

# Of two bounds that do equally well, the earlier is chosen.
PROVERS: list[type[Prover]] = [
    LemmaProver,
    TreeProver,
    AssistedProver,
    MomentsProver,
    WholeProver,
    RealAxisProver,
]


def prover_named(name: str, *other_names: str) -> type[Prover]:
    """Return the registered prover of the bound with this name. A refusal also offers `other_names`."""
    by_name = {prover.bound.name: prover for prover in PROVERS}
    if not isinstance(name, str) or name not in by_name:
        raise unknown("bound", name, [*other_names, *by_name])
    return by_name[name]
