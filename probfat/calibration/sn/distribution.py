"""The random fatigue limit as a PyMC distribution. Importing this module loads PyMC."""

from typing import Any

import numpy as np

from probfat.calibration.sn.curves import Curves
from probfat.calibration.sn.likelihood import CUMULATIVE, DENSITY, PARAMETERS, SURVIVAL, evaluate
from probfat.content import source_digest
from probfat.errors import require_choice
from probfat.inference.stack import define_gradient, load
from probfat.numerics.families import FAMILIES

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


class RandomFatigueLimitLife:
    """Cycles to failure under Pascual and Meeker's random fatigue limit, for use in a PyMC model.

    ln N = beta0 + beta1 ln(stress - gamma) + sigma e, and ln gamma = mu_gamma + sigma_gamma u, with beta1 < 0.
    Call it like any PyMC distribution, with a name inside a model or through `dist` outside one.
    `scatter` and `limit_scatter` are "lognormal" or "weibull". Every parameter may be an array or a variable.
    `sigma_gamma=0` gives Stromeyer's curve, and `mu_gamma=-inf` Basquin's.

    Where `runout` is true, the value is the life at which the test was stopped, and its `logp` is the log
    probability of lasting that long. Random draws are never censored, and are infinite for a specimen whose
    limit is above its stress.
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
    for family in (scatter, limit_scatter):
        require_choice("scatter", family, FAMILIES)
    op = _LogProbability(FAMILIES[scatter], FAMILIES[limit_scatter])

    def log_probability(side: Any, cycles: Any, stress: Any, curve: tuple[Any, ...]) -> Any:
        columns = pt.broadcast_arrays(side, pt.log(pt.maximum(cycles, 0)), pt.log(stress), *curve)
        table = pt.stack([pt.cast(column, "float64").ravel() for column in columns], axis=1)
        return op(table)[0].reshape(columns[0].shape, ndim=columns[0].ndim)

    def logp(cycles: Any, stress: Any, runout: Any, *curve: Any) -> Any:
        of_log_life = log_probability(pt.switch(runout, SURVIVAL, DENSITY), cycles, stress, curve)
        return of_log_life - pt.log(pt.switch(pt.eq(runout, 0) & (cycles > 0), cycles, 1))

    def logcdf(cycles: Any, stress: Any, runout: Any, *curve: Any, **_: Any) -> Any:
        return log_probability(CUMULATIVE, cycles, stress, curve)

    def random(stress: Any, runout: Any, *curve: Any, rng: np.random.Generator, size: Any = None) -> Any:
        shape = np.broadcast_shapes(*map(np.shape, (stress, runout, *curve))) if size is None else tuple(size)
        curves = Curves(dict(zip(PARAMETERS, curve, strict=True)), scatter, limit_scatter)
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
