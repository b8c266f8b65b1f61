"""Three ways to step the forward equation on a grid, each beside its operation count."""

import math

from lvq_resources.classical.baselines.grid import SOLVE_OPERATIONS, Generator, Grid
from lvq_resources.classical.baselines.tally import Tally
from lvq_resources.classical.mesh import Array


class TimeStepping:
    """Explicit Euler steps. Stability takes Δt ∼ Δs², hence the paper's N³ for one asset."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        stable = grid.problem.maturity * grid.norm / 2
        self.steps = math.ceil(max(stable, grid.demand / 2))

    def operations(self) -> int:
        grid = self.grid
        each = grid.along_operations + grid.cross_operations
        return self.steps * each + grid.other_operations(self.steps)

    def run(self, tally: Tally) -> float:
        length = self.grid.problem.maturity / self.steps
        generator = Generator(self.grid, tally, length, shift=1.0)
        density = generator.start()
        for step in range(self.steps):
            generator.move_to((step + 0.5) * length)
            density = generator.apply(density)
        return generator.price(density)


class MatrixExponential:
    """The action of e^(AT) by a shifted Taylor series over short steps. It costs ‖A‖T products."""

    _STEP_NORM = 10.0

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        maturity = grid.problem.maturity
        norm = maturity * (grid.norm - grid.diagonal)  # after the shift
        resolved = math.sqrt(grid.demand) if grid.problem.depends_on_time else 1
        self.steps = math.ceil(max(norm / self._STEP_NORM, resolved))
        self._shift = maturity * grid.diagonal / self.steps
        # Stop once the terms halve each time, and the rest of every step adds up to under ε/50.
        norm /= self.steps
        self.degree, omitted = 1, math.exp(-self._shift) * norm**2 / 2
        while self.degree < 2 * norm or omitted * self.steps * grid.demand > 0.01:
            self.degree += 1
            omitted *= norm / (self.degree + 1)

    def operations(self) -> int:
        grid = self.grid
        term = grid.along_operations + grid.cross_operations + 2 * grid.points
        return self.steps * (self.degree * term + grid.points) + grid.other_operations(self.steps)

    def run(self, tally: Tally) -> float:
        length = self.grid.problem.maturity / self.steps
        generator = Generator(self.grid, tally, length, self._shift)
        density = generator.start()
        for step in range(self.steps):
            generator.move_to((step + 0.5) * length)
            term = density = density * math.exp(-self._shift)
            for k in range(1, self.degree + 1):
                term = generator.apply(term) / k
                density = density + term
        return generator.price(density)


class CrankNicolson:
    """Implicit steps with Δt ∼ Δs: Crank-Nicolson, or modified Craig-Sneyd ADI with correlation.

    The first two steps are each split into two fully implicit ones, to damp the initial spike.
    """

    _DAMPED = 2

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.steps = math.ceil(max(2 * grid.resolution, math.sqrt(grid.demand), 2 * self._DAMPED))

    def operations(self) -> int:
        grid = self.grid
        explicit = grid.along_operations + grid.cross_operations
        stage = explicit + SOLVE_OPERATIONS * grid.problem.d * grid.points
        damped = 2 * (stage + 2 * grid.points)
        plain = 2 * stage + 5 * grid.points if grid.pairs else stage + grid.points
        stepping = self._DAMPED * damped + (self.steps - self._DAMPED) * plain
        return stepping + grid.other_operations(self.steps)

    def run(self, tally: Tally) -> float:
        length = self.grid.problem.maturity / self.steps
        generator = Generator(self.grid, tally, length)
        density = generator.start()
        for step in range(self.steps):
            generator.move_to((step + 0.5) * length)
            if step < self._DAMPED:
                for _ in range(2):
                    density = density + generator.solve(generator.apply(density), 0.5) / 2
            else:
                density = density + self._increment(generator, density)
        return generator.price(density)

    def _increment(self, generator: Generator, density: Array) -> Array:
        change = generator.apply(density)
        if not self.grid.pairs:
            return generator.solve(change, 0.5)
        theta = max(0.5, 0.15 * self.grid.problem.d)  # stability needs more with more assets
        guess = generator.solve(change, theta)
        cross = generator.cross(guess)
        corrected = change + theta * cross + (0.5 - theta) * generator.along(guess, cross)
        return generator.solve(corrected, theta)
