"""From gate counts to T gates."""

from typing import NamedTuple

from attrs import frozen

from bloqs.core.gates import GateCounts
from bloqs.core.sizes import Size


class Costs(NamedTuple):
    """What a circuit costs. `t` is the whole T count: Toffolis and rotations are inside it."""

    t: Size
    toffoli: Size
    rotations: Size
    cnot: Size
    qubits: Size


@frozen
class Synthesis:
    """How gates become Clifford+T.

    Qualtran charges 11 T for a rotation whatever its precision, so we convert counts ourselves.

    Args:
        bits: Each rotation is synthesised to within 2^-bits in operator norm.
        measured: Erase a temporary AND by measurement (no T gate) and not by its inverse (four).

    References:
        Ross and Selinger, arXiv:1403.2975. Gidney, arXiv:1709.06648.
    """

    bits: Size = 34
    measured: bool = False

    @property
    def t_per_rotation(self) -> Size:
        """The mean over angles of what pygridsynth returns, to the nearest gate."""
        return 3 * self.bits

    def t_count(self, counts: GateCounts) -> Size:
        ands = counts.ands if self.measured else counts.ands + counts.unands
        rotations = self.t_per_rotation * counts.rotations
        return 4 * ands + 7 * counts.toffolis + counts.t_gates + rotations

    def costs(self, counts: GateCounts, qubits: Size) -> Costs:
        return Costs(
            t=self.t_count(counts),
            toffoli=counts.ands + counts.unands + counts.toffolis,
            rotations=counts.rotations,
            cnot=counts.cnots,
            qubits=qubits,
        )
