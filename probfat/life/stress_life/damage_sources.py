"""Where a mission's damage comes from, for a typical part."""

from dataclasses import dataclass

import numpy as np

from probfat.formatting import number, percent
from probfat.life.inputs import Point
from probfat.life.loads.loading import Spectrum
from probfat.life.stress_life.response import Response
from probfat.numerics.arrays import Floats, normalised

_NOTABLE = 0.1


@dataclass(frozen=True)
class DamageSources:
    """Each block's amplitude as the curve sees it, its cycles and its share of the damage.

    `swing_share` is what the swing between blocks would add, if it counted as a cycle.
    """

    amplitude: Floats
    cycles: Floats
    share: Floats
    tested: tuple[float, float, str] | None
    limit: float
    straddles_limit: bool
    swing_share: float

    @classmethod
    def of(cls, response: Response, log_scale: float = 0.0) -> "DamageSources":
        """With every stress multiplied by exp(log_scale)."""
        typical = Point()
        nominal = response.loading.spectrum(typical).scaled(np.exp(log_scale))
        amplitude = response.amplitude(typical, nominal)
        limit, top = float(response.limit(typical, 0.0)), amplitude.max(initial=0)
        # If the median part never fails, the failures are those whose limit lies just under the largest cycle.
        raised = limit / (0.95 * top) if 0 < top <= limit and response.variant == "original" else 1.0

        def damage(amplitudes: Floats, cycles: Floats) -> Floats:
            return response.log_damage(typical, raised * amplitudes[:, None], cycles[:, None], 0.0)

        each, swing_share = damage(amplitude, nominal.cycles), 0.0
        if np.isfinite(each).any():
            high, low = (nominal.mean + nominal.amplitude).max(), (nominal.mean - nominal.amplitude).min()
            if high - low > 2.02 * nominal.amplitude.max():
                swing = Spectrum(np.array([high - low]) / 2, np.array([high + low]) / 2, np.ones(1))
                extra = damage(response.amplitude(typical, swing), swing.cycles)[0]
                swing_share = float(np.exp(min(extra - np.logaddexp.reduce(each), 50)))
        damaging, (highest, lowest) = amplitude[amplitude > 0], (response.limit(typical, z) for z in (3.0, -3.0))
        straddles = limit > 0 and len(damaging) > 1 and damaging.min() < min(highest, 0.99 * top) and top > 0.8 * lowest
        return cls(amplitude, nominal.cycles, normalised(each), response.tested, limit, bool(straddles), swing_share)

    @property
    def below(self) -> float:
        return float(self.share[self.amplitude < self.tested[0] * (1 - 1e-9)].sum()) if self.tested else 0.0

    @property
    def above(self) -> float:
        return float(self.share[self.amplitude > self.tested[1] * (1 + 1e-9)].sum()) if self.tested else 0.0

    def warnings(self) -> list[str]:
        found = []
        if self.tested and self.below + self.above > _NOTABLE:
            sides = [(share, side) for share, side in ((self.below, "below"), (self.above, "above")) if share >= 0.005]
            shares = f"{percent(sides[0][0])} of the damage comes from {sides[0][1]}" + "".join(
                f", and {percent(share)} from {side}," for share, side in sides[1:]
            )
            found.append(
                f"{shares} the tested {'stresses' if self.tested[2] == 'MPa' else 'strains'} "
                f"({number(self.tested[0])} to {number(self.tested[1])} {self.tested[2]}), "
                "where the curve is an extrapolation."
            )
        if self.swing_share > _NOTABLE:
            found.append(
                "Blocks count as given, so the swing from the mission's lowest to its highest stress is not counted. "
                f"Once a mission, it would add {percent(self.swing_share)} to the damage: if real, add it as a block."
            )
        return found
