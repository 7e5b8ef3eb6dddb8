"""Which model predicts unseen tests best, by leave-one-out cross-validation (PSIS-LOO)."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from probfat.errors import InputError
from probfat.inference.fit import Fit
from probfat.inference.fit_file import as_tree
from probfat.inference.isolation import ignoring_warnings
from probfat.inference.stack import load

if TYPE_CHECKING:
    import pandas as pd

_UNRELIABLE_K = 0.7
_MOST_SMOOTHED_VALUES = 5_000_000


def compare(fits: Mapping[str, Fit] | Sequence[Fit]) -> "pd.DataFrame":
    """Rank fits of the same tests by leave-one-out cross-validation (PSIS-LOO), best first.

    Run-outs count like any other test. Where tests share a specimen or a flaw, all of its tests are left out together.

    Parameters
    ----------
    fits : list or dict of Fit
        Two or more posteriors. A dict gives them names; in a list they go by their descriptions, which must differ.

    Returns
    -------
    pandas.DataFrame
        A row for each fit. `elpd` is the expected log predictive density, and `behind` its shortfall from the best,
        with standard error `behind_se`; a shortfall under twice that error is no clear difference. `unreliable` counts
        the tests so influential (Pareto k above 0.7) that their share is doubtful.

    Examples
    --------
    >>> tests = {"radius [mm]": [0.05, 0.1, 0.2, 0.4, 0.8, 1.6], "q": [0.22, 0.31, 0.55, 0.6, 0.84, 0.87]}
    >>> fits = {form: probfat.LogPeterson(form=form).fit(tests) for form in ("neuber", "peterson")}
    >>> list(probfat.compare(fits).index)
    ['peterson', 'neuber']
    """
    import pandas as pd

    named = dict(fits) if isinstance(fits, Mapping) else {fit.description: fit for fit in fits}
    if len(named) < max(2, len(fits)) or not all(fit.is_posterior for fit in named.values()):
        raise InputError("LOO compares posteriors of different models. Give two or more, in a dict if alike.")
    first, results = next(iter(named.values())), {}
    for name, fit in named.items():
        if not fit.has_tests_of(first):
            raise InputError(
                f'"{name}" was fitted to other tests. Compare fits of the same tests in the same order, censored and '
                "grouped alike."
            )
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
    count = int(np.prod(fit.chain_shape))
    log_inverse: Any = -np.inf
    lowest: Any = np.inf
    for block in fit.log_likelihood_blocks():
        log_inverse = np.logaddexp(log_inverse, special.logsumexp(-block, axis=0))
        lowest = np.minimum(lowest, block.min(axis=0))
    # Plain importance sampling serves for a run-out that is certain under every draw, whose equal weights PSIS cannot
    # smooth. Among very many tests it also serves for all but those whose weights are the most uneven.
    pointwise = np.log(count) - log_inverse
    uneven = np.argsort(lowest - pointwise)[: _MOST_SMOOTHED_VALUES // count]
    uneven = uneven[(pointwise - lowest)[uneven] > 1e-3]
    if not len(uneven):
        return pointwise, 0
    terms = np.concatenate([block[:, uneven] for block in fit.log_likelihood_blocks()]).reshape(*fit.chain_shape, -1)
    with ignoring_warnings(), np.errstate(all="ignore"):  # the count says the same
        tree = as_tree({}, {"posterior": fit.chains, "log_likelihood": {"tests": terms}})
        result = load("arviz_stats").loo(tree, pointwise=True)
    pointwise[uneven] = result.elpd_i.values
    return pointwise, int((result.pareto_k.values > _UNRELIABLE_K).sum())
