"""The steps that every Bayesian fit takes, from a PyMC model to a record and its arrays."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import asdict, replace
from numbers import Integral
from typing import Any

import numpy as np

from probfat import progress
from probfat.content import package_digest, source_digest
from probfat.errors import InputError
from probfat.estimate import ENDS
from probfat.formatting import percent
from probfat.inference.isolation import keeping_warning_filters
from probfat.inference.priors import built_for_sampler, prior_warnings
from probfat.inference.record import Groups, Labels, Outcome, entries
from probfat.inference.sampler.density import compile_density
from probfat.inference.sampler.importance_sample import weighted_draws
from probfat.inference.sampler.sampling import DEFAULT_SEED, Sampler, sample
from probfat.inference.stack import library_versions, load, working_on_graphs
from probfat.numerics.arrays import CREDIBLE_ENDS, Floats
from probfat.registry import plugin_files
from probfat.uncertainty.distributions import Distribution
from probfat.version import __version__

CONTENT = "probfat content"


def checked_seed(seed: int | None) -> int:
    if seed is None:
        return DEFAULT_SEED
    if not isinstance(seed, Integral) or not 0 <= int(seed) < 2**63:
        raise InputError(f"the seed is {seed}. Give a whole number, 0 or more.")
    return int(seed)


def versions() -> dict[str, str]:
    return {"probfat": __version__} | library_versions()


def installation() -> dict[str, str]:
    """All that must be equal for a kept result to stand in for a new one."""
    plugins = {f"plugin {path.name}": source_digest(path) for path in plugin_files()}
    return versions() | {CONTENT: package_digest()} | plugins


@keeping_warning_filters()
def sample_posterior(
    build: Callable[[], Any],
    structure: Hashable,
    parameters: tuple[str, ...],
    priors: Mapping[str, Distribution],
    meanings: Mapping[str, str],
    sampler: Sampler,
    seed: int,
    derive: Callable[[dict[str, Any]], dict[str, Any]] = dict,
) -> tuple[Outcome, Groups]:
    """Build, compile and sample a model. `meanings` puts each prior's parameter in an engineer's words."""
    with progress.step("Loading PyMC"):
        load("pymc"), load("nutpie")
    with progress.step("Building the model"), working_on_graphs():
        families = tuple((name, prior.family) for name, prior in priors.items())
        model = built_for_sampler(build)
        density = replace(compile_density(model, structure and (structure, families)), derive=derive)
    rng = np.random.default_rng(seed)
    chains = sample(density, parameters, sampler, rng)
    diagnostics = chains.diagnostics
    groups: Groups = {"posterior": chains.values, "sample_stats": chains.statistics}
    warnings = [] if diagnostics.converged else [diagnostics.explanation()]
    if chains.missed_share:
        warnings.append(
            f"The tests allow a second explanation, with roughly {percent(chains.missed_share)} of the posterior, "
            "which the sampler did not reach. The intervals are too narrow. Add tests, or priors that rule it out."
        )
    warnings += prior_warnings(chains.values, meanings)
    with progress.step("Drawing the posterior's tail"):
        weighted = weighted_draws(density, chains, rng)
    if weighted is None:
        warnings.append("The posterior's far tail could not be drawn, so probabilities below 1e-4 may be too low.")
    else:
        groups["weighted_draws"] = weighted[0] | {"weight": weighted[1]}
    labels = _labels(model, chains.values)
    ess, r_hat = entries(diagnostics.ess, labels), entries(diagnostics.r_hat, labels)
    rows = {}
    for name, draws in entries({name: chains.values[name] for name in parameters}, labels).items():
        ends = dict(zip(ENDS, np.quantile(draws, [0.5, *CREDIBLE_ENDS]), strict=True))
        rows[name] = ends | {"ess": ess[name], "r_hat": r_hat[name]}
    outcome: Outcome = {
        **labels,
        "parameters": rows,
        "log_likelihood": None,
        "diagnostics": {
            "converged": diagnostics.converged,
            "divergences": diagnostics.divergences,
            "attempts": chains.attempts,
        },
        "sampler": asdict(chains.sampler),
        "priors": {name: prior.to_dict() for name, prior in priors.items()},
        "seed": seed,
        "versions": versions(),
        "warnings": warnings,
    }
    return outcome, groups


def _labels(model: Any, chains: Mapping[str, Floats]) -> Labels:
    """Those of the PyMC model. Where it has none, entries are numbered."""
    dims, coords = {}, {}
    for name, draws in chains.items():
        if shape := draws.shape[2:]:
            named = model.named_vars_to_dims.get(name) or [None] * len(shape)
            dims[name] = [dim or f"{name}_dim_{axis}" for axis, dim in enumerate(named)]
            for dim, length in zip(dims[name], shape, strict=True):
                values = np.asarray(model.coords.get(dim) or range(length))
                coords[dim] = (values if values.dtype.kind in "if" else values.astype(str)).tolist()
    return {"dims": dims, "coords": coords} if dims else {}
