"""The tasks of one run share a context."""

from functools import cached_property

from qpf_exact.linked.counting.enumerator import ClusterEnumerator
from qpf_exact.linked.counting.images import SymmetricPatch, symmetric_patch
from qpf_exact.linked.counting.patch import LatticePatch, patch_of
from qpf_exact.linked.counting.space_group import space_group
from qpf_exact.linked.hamiltonian.colouring import ColouredHamiltonian
from qpf_exact.linked.runtime.pool import Pool
from qpf_exact.linked.weights.methods import Methods


class RunContext:
    """A Hamiltonian and the tools made for it. Only the Hamiltonian travels to other processes."""

    def __init__(self, hamiltonian: ColouredHamiltonian) -> None:
        self.hamiltonian, self.order = hamiltonian, hamiltonian.request.order
        self.methods = Methods(hamiltonian)
        self.enumerators = Pool(
            lambda: ClusterEnumerator(hamiltonian.type_table, hamiltonian.rule(self.order))
        )
        self.symmetric_enumerators = Pool(self._symmetric_enumerator)

    @cached_property
    def patch(self) -> LatticePatch:
        return patch_of(self.hamiltonian, self.order)

    @cached_property
    def symmetric_patch(self) -> SymmetricPatch | None:
        """The patch under the Hamiltonian's space group, or None if there is no group that can be used."""
        return symmetric_patch(self.patch, space_group(self.hamiltonian))

    def _symmetric_enumerator(self) -> ClusterEnumerator:
        hamiltonian, symmetric = self.hamiltonian, self.symmetric_patch
        assert symmetric is not None
        return ClusterEnumerator(hamiltonian.type_table, hamiltonian.rule(self.order), symmetric.images)

    def __reduce__(self) -> tuple[type["RunContext"], tuple[ColouredHamiltonian]]:
        return RunContext, (self.hamiltonian,)
