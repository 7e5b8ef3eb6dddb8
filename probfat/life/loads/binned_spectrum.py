"""A mission's cycles in as few blocks as its life allows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from probfat.formatting import counted, percent
from probfat.life.loads.loading import Spectrum
from probfat.mechanics.binning import binned
from probfat.numerics.arrays import Floats

_TOLERANCE = 1e-3
_TROUBLING_ERROR = 0.01
_FEW_BLOCKS = 48


@dataclass(frozen=True)
class Binning:
    """`blocks` stand in for the files' `rows`; `error` is the largest relative change of life among the probes."""

    blocks: Spectrum
    rows: int
    error: float | None = None

    @classmethod
    def of(cls, exact: Spectrum, severity: Callable[[], Floats], log_lives: Callable[[Spectrum], Floats]) -> "Binning":
        """`log_lives` gives the life of each probe, the typical part first."""
        rows = len(exact.cycles)
        if rows <= _FEW_BLOCKS:
            return cls(exact, rows)
        truth, ranks = log_lives(exact), np.minimum(severity(), 1e30)
        # Where only the tip of the spectrum does damage, life is too long to matter and too touchy to match.
        telling = np.isfinite(truth) & (truth < max(truth[0], truth.min()) + 10)
        highest = np.argmax(exact.amplitude + exact.mean)
        peak = exact.amplitude[highest], exact.mean[highest], 0.0  # for fracture, though it adds no cycles
        for bins in (8, 12, 16, 24, 32, 48, 64, 96, 128, 256):
            blocks = Spectrum(
                *(np.append(column, extra) for column, extra in zip(binned(*exact, ranks, bins), peak, strict=True))
            )
            if 2 * len(blocks.cycles) > rows:
                return cls(exact, rows)
            error = float(np.abs(log_lives(blocks)[telling] - truth[telling]).max(initial=0))
            if error < _TOLERANCE:
                break
        return cls(blocks, rows, error)

    def to_dict(self) -> dict[str, Any] | None:
        return (
            None if self.error is None else {"rows": self.rows, "blocks": len(self.blocks.cycles), "error": self.error}
        )

    def assumptions(self) -> list[str]:
        if self.error is None:
            return []
        return [
            f"For speed, {counted(self.rows, 'row')} of cycles were binned into {len(self.blocks.cycles)} blocks; "
            f"the life moves by {percent(self.error)} at most."
        ]

    def warnings(self) -> list[str]:
        troubling = self.error is not None and self.error > _TROUBLING_ERROR
        return [f"Binning the cycles into blocks moves the life by up to {percent(self.error or 0)}."] * troubling
