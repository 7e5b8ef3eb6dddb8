"""The random fatigue limit as a PyMC distribution. Importing this module loads PyMC."""

from typing import Any

import numpy as np

from probfat.calibration.sn.likelihood import CUMULATIVE, DENSITY, PARAMETERS, SURVIVAL, evaluate
from probfat.calibration.sn.power_laws import RandomFatigueLimit
from probfat.content import source_digest
from probfat.inference.stack import define_gradient, load

pm, pt, pytensor = load("pymc"), load("pytensor.tensor"), load("pytensor")
_numba_dispatch = load("pytensor.link.numba.dispatch.basic")


class _LogProbability(pytensor.graph.Op):  # type: ignore[name-defined]
    """`likelihood.evaluate` in a graph: a table of rows to their values and slopes."""

    __props__ = ("life_family", "limit_family")

    def __init__(self, life_family: int, limit_family: int) -> None:
        self.life_family, self.limit_family = life_family, limit_family

    def make_node(self, table: Any) -> Any:
        return pytensor.graph.Apply(self, [table], [pt.dvector(), pt.dmatrix()])

    def perform(self, node: Any, inputs: list[Any], outputs: list[Any]) -> None:
        outputs[0][0], outputs[1][0] = evaluate(np.ascontiguousarray(inputs[0]), self.life_family, self.limit_family)

    def infer_shape(self, *arguments: Any) -> list[Any]:
        (shape,) = arguments[-1]
        return [shape[:1], shape]


define_gradient(_LogProbability, lambda op, inputs, outputs, pulls: [pulls[0][:, None] * outputs[1]])


@_numba_dispatch.register_funcify_and_cache_key(_LogProbability)
def _funcify(op: _LogProbability, **_: Any) -> tuple[Any, str]:
    life_family, limit_family = op.life_family, op.limit_family

    @_numba_dispatch.numba_njit
    def log_probability(table: Any) -> Any:
        return evaluate(np.ascontiguousarray(table), np.int64(life_family), np.int64(limit_family))  # type: ignore[arg-type]

    # PyTensor keeps a user's compiled graphs under this key.
    return log_probability, f"{life_family}{limit_family}{source_digest(__file__)}"


def graph_log_likelihood(load: Any, log_life: Any, runout: Any, curve: Any, families: tuple[int, int]) -> Any:
    """Of ln N for a failure, and of lasting that long for a run-out. `curve` holds the five parameters."""
    return _log_probability(pt.switch(runout, SURVIVAL, DENSITY), load, log_life, curve, families)


def _log_probability(side: Any, load: Any, log_life: Any, curve: Any, families: tuple[int, int]) -> Any:
    columns = pt.broadcast_arrays(side, log_life, pt.log(load), *curve)
    table = pt.stack([pt.cast(column, "float64").ravel() for column in columns], axis=1)
    return _LogProbability(*families)(table)[0].reshape(columns[0].shape, ndim=columns[0].ndim)


class RandomFatigueLimitLife:
    """Cycles to failure under Pascual and Meeker's random fatigue limit, for use in a PyMC model.

    ln N = beta0 + beta1 ln(stress - gamma) + sigma e, and ln gamma = mu_gamma + sigma_gamma u. Call it like any PyMC
    distribution, with a name inside a model or through `dist` outside one. Random draws are never censored, and are
    infinite for a specimen whose limit is above its stress.

    Parameters
    ----------
    name : str
    stress : array or variable
        The amplitude, in the unit of the parameters.
    beta0, beta1, sigma, mu_gamma, sigma_gamma : float, array or variable
        beta1 is below 0. `sigma_gamma=0` gives Stromeyer's curve, and `mu_gamma=-inf` Basquin's.
    runout : bool or array
        Where true, the value is the life at which the test was stopped, and its `logp` is that of lasting so long.
    scatter, limit_scatter : {"lognormal", "weibull"}
        The distributions of life and of the limit.
    **keywords
        Those of any PyMC distribution, such as `observed` and `dims`.

    Examples
    --------
    >>> import pymc as pm
    >>> curve = dict(beta1=-5.1, sigma=0.3, mu_gamma=5.37, sigma_gamma=0.03)
    >>> with pm.Model() as model:
    ...     beta0 = pm.Normal("beta0", 37, 1)
    ...     tests = dict(stress=[380, 270], runout=[False, True], observed=[5e4, 2e7])
    ...     life = probfat.RandomFatigueLimitLife("life", beta0=beta0, **curve, **tests)
    >>> model.observed_RVs
    [life]
    """

    def __new__(cls, name: str, *arguments: Any, **keywords: Any) -> Any:
        parameters, options = _custom_distribution(*arguments, **keywords)
        if options.get("observed") is None:
            options.setdefault("default_transform", pm.distributions.transforms.log)
        return pm.CustomDist(name, *parameters, **options)

    @staticmethod
    def dist(*arguments: Any, **keywords: Any) -> Any:
        """The distribution without a name, as `pymc.logp` and `pymc.draw` take it."""
        parameters, options = _custom_distribution(*arguments, **keywords)
        return pm.CustomDist.dist(*parameters, **options)


def _custom_distribution(
    stress: Any,
    beta0: Any,
    beta1: Any,
    sigma: Any,
    mu_gamma: Any,
    sigma_gamma: Any,
    *,
    runout: Any = False,
    scatter: str = "lognormal",
    limit_scatter: str = "lognormal",
    **options: Any,
) -> tuple[list[Any], dict[str, Any]]:
    model = RandomFatigueLimit(scatter=scatter, limit_scatter=limit_scatter)

    def logp(cycles: Any, stress: Any, runout: Any, *curve: Any) -> Any:
        of_log_life = graph_log_likelihood(stress, pt.log(pt.maximum(cycles, 0)), runout, curve, model.families)
        return of_log_life - pt.log(pt.switch(pt.eq(runout, 0) & (cycles > 0), cycles, 1))

    def logcdf(cycles: Any, stress: Any, runout: Any, *curve: Any, **_: Any) -> Any:
        return _log_probability(CUMULATIVE, stress, pt.log(pt.maximum(cycles, 0)), curve, model.families)

    def random(stress: Any, runout: Any, *curve: Any, rng: np.random.Generator, size: Any = None) -> Any:
        shape = np.broadcast_shapes(*map(np.shape, (stress, runout, *curve))) if size is None else tuple(size)
        curves = model.curves(dict(zip(PARAMETERS, curve, strict=True)))
        with np.errstate(over="ignore"):
            return np.exp(curves.log_life(stress, *rng.standard_normal((2, *shape))))

    def support_point(life: Any, size: Any, stress: Any, runout: Any, beta0: Any, beta1: Any, *rest: Any) -> Any:
        return pt.full_like(life, pt.exp(beta0 + beta1 * pt.log(stress)))

    values = (stress, runout, beta0, beta1, sigma, mu_gamma, sigma_gamma)
    parameters = [
        pt.cast(value, "float64") if isinstance(value, pytensor.graph.Variable) else np.asarray(value, dtype=float)
        for value in values
    ]
    functions = {"logp": logp, "logcdf": logcdf, "random": random, "support_point": support_point}
    return parameters, functions | {"class_name": "RandomFatigueLimitLife"} | options
