"""A part with a crack: from its inputs' values to the crack's growth."""

import math
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from probfat.calibration.growth.fit import GrowthFit
from probfat.errors import InputError
from probfat.io.tables.table import Reading
from probfat.life.cracks.anomalies import Anomalies
from probfat.life.cracks.crack import Crack
from probfat.life.cracks.failure_diagram import FailureDiagram
from probfat.life.cracks.growth import Growth, fitted_inputs
from probfat.life.inputs import Inputs, Point
from probfat.life.loads.binned_spectrum import Binning
from probfat.life.loads.loading import Loading, Spectrum
from probfat.life.part import Material
from probfat.mechanics.crack_batches import Cracks
from probfat.mechanics.fracture import Diagram, Limits
from probfat.mechanics.growth_laws import Mission
from probfat.numerics.arrays import Floats, Integers
from probfat.settings import Number

_SHUFFLES, _SHUFFLED_PIECES = 8, 2000
_OF_SN_CURVES = ("loading.damage_sum", "loading.walker_exponent")


def require_an_end(crack: Crack, growth: Growth, material: Material, diagram: FailureDiagram | None) -> None:
    """Something must say when the crack is critical."""
    if diagram is not None:
        diagram.require_material(material)
    elif not (material.toughness or crack.critical_size or crack.critical_depth):
        raise InputError(
            "crack: nothing says when it is critical. Give material.toughness, critical_size or [failure_diagram]."
        )
    if (key := growth.typical.needs_toughness) and material.toughness is None:
        raise InputError(f"material.toughness: is missing, and growth.{key} needs it.")


@dataclass(frozen=True)
class CrackedPart:
    crack: Crack
    growth: Growth
    fit: GrowthFit | None
    loading: Loading
    material: Material
    diagram: FailureDiagram | None
    anomalies: Anomalies | None
    seed: int

    @property
    def readings(self) -> list[Reading]:
        return [*self.crack.readings, *(self.anomalies.readings if self.anomalies else ()), *self.growth.readings]

    @property
    def initial_size(self) -> Number:
        return self.anomalies.size if self.anomalies else self.crack.initial_size or 0.0

    @cached_property
    def inputs(self) -> Inputs:
        found = self.crack.uncertain("crack") | self.growth.uncertain("growth") | self.loading.uncertain("loading")
        found = {key: source for key, source in found.items() if key not in _OF_SN_CURVES}
        found |= self.diagram.uncertain("failure_diagram") if self.diagram else {}
        found |= {
            key: source
            for key, source in self.material.uncertain("material").items()
            if self.diagram or "toughness" in key
        }
        if self.anomalies:
            found["crack.anomalies"] = self.anomalies.size
        return Inputs(found, {}) | fitted_inputs(self.fit)

    def cracks(self, point: Point, counted: Spectrum | None = None, by_cycles: bool | None = None) -> Cracks:
        by_cycles = self.growth.integration == "cycles" if by_cycles is None else by_cycles
        counted = self.loading.counted if by_cycles else counted or self.binning.blocks
        amplitude, mean, cycles = self.loading.spectrum(point, counted)
        sizes = [point[self.crack.critical_size or math.inf]]
        diagram = Diagram()
        if self.diagram and self.diagram.configurations:
            sizes += self.diagram.critical_sizes(point, self.material)
        elif self.diagram:
            diagram = self.diagram.diagram(point, self.material)
        geometry, depth = self.crack.at(point), self.crack.critical_depth
        limits: list[Any] = [
            point[self.material.toughness or (self.diagram and self.diagram.toughness) or math.inf],
            reduce(np.minimum, sizes),
            np.minimum(point[depth], geometry.through_depth() * (1 - 1e-7)) if depth else math.inf,
        ]
        a, law = point[self.initial_size], self.growth.law_at(point, self.fit)
        c, orders = a / point[self.crack.aspect_ratio], self._orders if by_cycles else None
        loads = mean + np.abs(amplitude), mean - np.abs(amplitude), cycles
        return Cracks(geometry, law, Limits(*limits), a, c, *loads, diagram, orders)

    def grow(
        self, point: Point, stride: float = 0.05, counted: Spectrum | None = None, with_sizes: bool = False
    ) -> tuple[Floats, Floats]:
        """ln life in the clock's unit, and ln a and ln c on the way."""
        missions, sizes = self.cracks(point, counted).grow(stride, with_sizes)
        with np.errstate(divide="ignore"):
            log_life = np.log(missions) + self.loading.log_life_per_mission(point)
        return log_life, np.broadcast_to(sizes, log_life.shape + sizes.shape[-2:])

    def margin(self, point: Point) -> Floats | None:
        """ln of the threshold over the first range of K, in the block and at the tip that come nearest to growing."""
        return self.cracks(point, by_cycles=False).threshold_margins() if self._mission.has_threshold else None

    @cached_property
    def _mission(self) -> Mission:
        """The typical crack's."""
        return self.cracks(Point(), by_cycles=False).one().mission

    @cached_property
    def binning(self) -> Binning:
        exact = self.loading.counted
        if self.growth.integration == "cycles":
            return Binning(exact, len(exact.cycles))
        sources = [source for key, source in self.inputs.distributions.items() if key.startswith(("loading", "crack"))][
            :2
        ]
        probes = [Point(), *(Point().with_scores({source: z}) for source in sources for z in (-2.0, 3.0))]
        return Binning.of(
            exact, lambda: exact.amplitude, lambda blocks: np.array([self.grow(p, 0.15, blocks)[0] for p in probes])
        )

    @cached_property
    def microseconds(self) -> float:
        """About what one crack costs to grow."""
        typical = self.cracks(Point())
        blocks = typical.highs.shape[-1]
        if typical.orders is not None:
            return 3000 + 1000 * typical.orders.shape[-1]
        each = 0.1 if self._mission.is_pure_power else typical.law.equation.microseconds
        if not typical.law.equation.is_smooth and self.growth.has_uncertain_parameters:
            each += 30  # every crack needs curves of its own
        return (20 + blocks * each) * (2 if self.crack.is_part_through else 1)

    @cached_property
    def _orders(self) -> Integers:
        """Blocks in the order flown; or cut into pieces, and shuffled anew for each of several missions."""
        if self.growth.order == "given":
            return self.loading.order[None]
        cycles, rng = self.loading.spectrum(Point()).cycles, np.random.default_rng(self.seed)
        pieces = np.ceil(np.minimum(cycles, cycles / max(cycles.sum(), 1) * _SHUFFLED_PIECES)).astype(int)
        return np.array([rng.permutation(np.repeat(np.arange(len(cycles)), pieces)) for _ in range(_SHUFFLES)])
