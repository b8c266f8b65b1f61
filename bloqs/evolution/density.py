"""From all zeros to the density at maturity."""

from attrs import frozen

from bloqs.arithmetic.fourier import to_frequencies
from bloqs.core.component import Component, Port, data
from bloqs.core.sizes import Size
from bloqs.core.wiring import Wires, Wiring
from bloqs.evolution.gqsp import Evolution
from bloqs.readout.window import Window
from bloqs.states.initial import BasisState, Packet, WarpedProfile


@frozen(cache_hash=True)
class ForwardSolver(Component):
    """Solves the forward equation: where `kept` ends as zero, `x` holds the density at maturity.

    Args:
        evolution: e^(−iHT).
        spot: The initial state of the first price register.
        profile: That of the warped register.
        window: The part of it that holds the solution.
        clock_start: The initial state of the clock, if there is one.
        clock_end: The state it ends in.
        spots: The initial states of all the price registers, each shaped like `spot`.

    Registers:
        x, offset (the place within the window), kept (the evolution's ancillas, the rest of the
        warped register, and the clock).
    """

    evolution: Evolution
    spot: BasisState | Packet
    profile: WarpedProfile
    window: Window
    clock_start: BasisState | Packet | None = None
    clock_end: BasisState | Packet | None = None
    spots: tuple[BasisState | Packet, ...] | None = data()

    @property
    def assets(self) -> Size:
        return self.evolution.hamiltonian.shift.assets

    @property
    def system_bits(self) -> Size:
        return self.assets * self.spot.bitsize

    @property
    def kept_bits(self) -> Size:
        clock = self.clock_start.bitsize if self.clock_start else 0
        return self.evolution.ancilla_bits + self.window.bitsize - self.window.low_bits + clock

    @property
    def ports(self) -> list[Port]:
        return [
            Port("x", self.system_bits),
            Port("offset", self.window.low_bits),
            Port("kept", self.kept_bits),
        ]

    def wire(self, c: Wiring, x: Wires, offset: Wires, kept: Wires) -> None:
        n, start = self.spot.bitsize, self.evolution.ancilla_bits
        end = start + self.window.bitsize - self.window.low_bits
        ancilla, w, y = kept[:start], offset + kept[start:end], kept[end:]
        for k in c.loop(self.assets):
            c.add(c.pick(self.spots, k) or self.spot, x[k * n : (k + 1) * n])
        c.add(self.profile, w)
        if self.clock_start:
            c.add(self.clock_start, y)
        with c.scope():
            c.add(self.evolution, x, to_frequencies(c, w, self.window.bitsize), y, ancilla)
        c.add(self.window, w)
        if self.clock_end:
            c.add(self.clock_end.adjoint(), y)
