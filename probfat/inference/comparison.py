"""Which model predicts unseen tests best, by leave-one-out cross-validation (PSIS-LOO)."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from probfat.errors import InputError
from probfat.inference.fit import Fit
from probfat.inference.fit_file import as_tree
from probfat.inference.isolation import ignoring_warnings
from probfat.inference.stack import load

if TYPE_CHECKING:
    import pandas as pd

_UNRELIABLE_K = 0.7


def compare(fits: Mapping[str, Fit] | Sequence[Fit]) -> "pd.DataFrame":
    """Rank fits of the same tests, best first. Run-outs count like any other test.

    `elpd` is the expected log predictive density, and `behind` its shortfall from the best, with standard
    error `behind_se`; a shortfall under twice that error is no clear difference. `unreliable` counts the
    tests so influential (Pareto k above 0.7) that their share is doubtful.
    """
    import pandas as pd

    named = dict(fits) if isinstance(fits, Mapping) else {fit.record["description"]: fit for fit in fits}
    if len(named) < max(2, len(fits)) or not all(fit.is_posterior for fit in named.values()):
        raise InputError("LOO compares posteriors of different models. Give two or more, in a dict if alike.")
    first = next(iter(named.values())).groups["observed_data"]
    results = {}
    for name, fit in named.items():
        observed = fit.groups["observed_data"]
        if observed.keys() != first.keys() or not all(np.array_equal(observed[key], first[key]) for key in first):
            raise InputError(f'"{name}" was fitted to other tests. Compare fits of the same tests in the same order.')
        results[name] = _loo(fit)
    best = max(results.values(), key=lambda result: result[0].sum())[0]
    table = pd.DataFrame(
        {
            "model": name,
            "elpd": pointwise.sum(),
            "behind": (best - pointwise).sum(),
            "behind_se": np.sqrt(len(best)) * (best - pointwise).std(),
            "unreliable": unreliable,
        }
        for name, (pointwise, unreliable) in results.items()
    )
    return table.sort_values("behind").set_index("model")


def _loo(fit: Fit) -> tuple[np.ndarray, int]:
    """Each test's log predictive density when it is left out, and how many of them are doubtful."""
    log_likelihood = fit.pointwise_log_likelihood()
    # A run-out far below the curve is certain under every draw, and PSIS cannot smooth equal weights.
    pointwise = log_likelihood.mean(axis=(0, 1))
    varying = np.quantile(log_likelihood, 0.5, axis=(0, 1)) - log_likelihood.min(axis=(0, 1)) > 1e-3
    groups = {"posterior": fit.groups["posterior"], "log_likelihood": {"tests": log_likelihood[..., varying]}}
    with ignoring_warnings(), np.errstate(all="ignore"):  # the count says the same
        result = load("arviz_stats").loo(as_tree({}, groups), pointwise=True)
    pointwise[varying] = result.elpd_i.values
    return pointwise, int((result.pareto_k.values > _UNRELIABLE_K).sum())
