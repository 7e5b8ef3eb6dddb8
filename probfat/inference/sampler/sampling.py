"""NUTS in coordinates where the posterior is nearly round, with retries."""

from dataclasses import dataclass, replace

import numpy as np

from probfat import progress
from probfat.errors import InputError
from probfat.inference.diagnostics import LEAST_ESS, Diagnostics
from probfat.inference.sampler.density import Density
from probfat.inference.sampler.mode_jumps import jumped, missed_modes
from probfat.inference.sampler.nuts import CHAINS, run_chains
from probfat.inference.sampler.pilot_sample import laplace_modes, pilot_sample
from probfat.inference.sampler.transport import Transport
from probfat.numerics.arrays import Floats

DEFAULT_SEED = 1
_MOST_DRAWS = 8000
_APART = 100  # chains with a lower effective sample size do not cover one region


@dataclass(frozen=True)
class Sampler:
    """How long a Bayesian fit samples. Give it to a model's `fit` as `sampler`.

    Four chains of the No-U-Turn sampler run. They have converged if no step diverged, and every parameter has an R-hat
    of at most 1.01 and an effective sample size of at least 1,000.

    Parameters
    ----------
    draws : int
        Draws kept from each chain, from 10 to 1,000,000.
    tune : int
        Steps of each chain that tune it and are discarded, from 10 to 1,000,000.
    target_accept : float
        The mean acceptance probability that tuning aims at, from 0.5 to below 1. A higher one gives shorter steps.
    retries : int
        How often to sample again if the chains have not converged, from 0 to 10. A retry takes shorter steps after
        divergences, and more draws after slow mixing.

    Examples
    --------
    >>> tests = {"stress": [600, 550, 500, 450, 400, 350], "cycles": [4.1e4, 9.8e4, 1.6e5, 5.2e5, 9.1e5, 3.4e6]}
    >>> fit = probfat.Basquin().fit(tests, sampler=probfat.Sampler(draws=2000, retries=0))
    >>> fit.groups["posterior"]["sigma"].shape
    (4, 2000)
    """

    draws: int = 750
    tune: int = 200
    target_accept: float = 0.95
    retries: int = 4

    def __post_init__(self) -> None:
        if not (10 <= self.draws <= 10**6 and 10 <= self.tune <= 10**6 and 0 <= self.retries <= 10):
            raise InputError("draws and tune must be from 10 to 1,000,000, and retries from 0 to 10.")
        if not 0.5 <= self.target_accept < 1:
            raise InputError("target_accept must be from 0.5 to below 1.")

    def after(self, shortfall: Diagnostics) -> "Sampler":
        """Smaller steps against divergences; more draws against slow mixing."""
        accept = 1 - (1 - self.target_accept) / (4 if shortfall.divergences else 1)
        growth = np.clip(1.6 * LEAST_ESS / max(shortfall.least_ess, 1), 1 if shortfall.divergences else 1.5, 4)
        draws = max(self.draws, min(int(self.draws * growth), _MOST_DRAWS))
        return replace(self, draws=draws, tune=max(self.tune, 400), target_accept=accept)


@dataclass(frozen=True)
class Chains:
    """`points` is [chain, draw, coordinate]; `values` and `statistics` are [chain, draw] by name.

    `missed_share` is roughly that of the posterior in modes which were found, and which the draws did not reach.
    """

    points: Floats
    values: dict[str, Floats]
    statistics: dict[str, np.ndarray]
    diagnostics: Diagnostics
    sampler: Sampler
    attempts: int
    missed_share: float


def sample(density: Density, parameters: tuple[str, ...], sampler: Sampler, rng: np.random.Generator) -> Chains:
    """Sample until `parameters` have converged or the retries are spent."""

    def judged(points: Floats, statistics: dict[str, np.ndarray], missed_share: float) -> Chains:
        shape = points.shape[:2]
        log_density, flat_values = density.evaluate(points.reshape(-1, density.size))
        values = {name: draws.reshape(*shape, *draws.shape[1:]) for name, draws in flat_values.items()}
        diagnostics = Diagnostics.of({p: values[p] for p in parameters}, int(statistics["diverging"].sum()))
        statistics = statistics | {"lp": log_density.reshape(shape)}
        return Chains(points, values, statistics, diagnostics, sampler, attempt, missed_share)

    with progress.step("Exploring the posterior"):
        modes = laplace_modes(density, rng)
        transport = Transport.fitted(*pilot_sample(density, modes, rng))
    attempt = 1
    while True:
        again = f", attempt {attempt}" if attempt > 1 else ""
        with progress.step(f"Sampling {CHAINS} chains of {sampler.draws:,} draws{again}"):
            points, statistics = run_chains(
                density, transport, int(rng.integers(2**31)), sampler.draws, sampler.tune, sampler.target_accept
            )
            missed = missed_modes(modes, flat := points.reshape(-1, density.size))
            chains = judged(points, statistics, modes.shares[missed].sum())
        diagnostics = chains.diagnostics
        if not diagnostics.divergences and (len(missed) or diagnostics.least_ess <= _APART):
            if (moved := jumped(density, flat, modes.only(missed), rng)) is not None:
                if (mixed := judged(moved.reshape(points.shape), statistics, 0.0)).diagnostics.converged:
                    return mixed
        if diagnostics.converged or attempt > sampler.retries:
            return chains
        if diagnostics.least_ess > _APART:
            transport = Transport.fitted(flat, np.ones(len(flat)))
        sampler, attempt = sampler.after(diagnostics), attempt + 1
