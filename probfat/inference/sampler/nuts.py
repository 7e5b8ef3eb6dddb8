"""One run of nutpie's chains: through a hook that spares it compiling, or else through its public interface."""

from functools import cache
from typing import Any

import numpy as np

from probfat import progress
from probfat.inference.sampler.density import Density
from probfat.inference.sampler.native import sampler_callbacks, sampler_context, transported_term
from probfat.inference.sampler.transport import Transport, forward_rows
from probfat.inference.stack import load, working_on_graphs
from probfat.numerics.arrays import Floats
from probfat.numerics.compiled import core_count
from probfat.numerics.fallback import NUMBA, NUTPIE, under_hooks

CHAINS = 4
_STATISTICS = ("diverging", "energy", "step_size", "n_steps")


def run_chains(
    density: Density, transport: Transport, seed: int, draws: int, tune: int, target_accept: float
) -> tuple[Floats, dict[str, np.ndarray]]:
    """The model's points [chain, draw, coordinate], and the sampler's statistics [chain, draw]."""
    context = sampler_context(density.function.address, density.data, density.output_count, transport)
    settings = {"seed": seed, "draws": draws, "tune": tune, "target_accept": target_accept}

    def start(chain_seed: int) -> Floats:
        return np.random.default_rng(chain_seed).uniform(-2, 2, density.size)

    def carried(positions: Floats) -> tuple[Floats, Floats]:
        return forward_rows(np.array(positions.reshape(-1, density.size), order="C"), transport.table)

    @under_hooks()
    def hooked() -> Any:
        from probfat.numerics.hooks import nutpie_model

        trace = _trace(nutpie_model(load("nutpie"), sampler_callbacks(), context, density.size, start), settings)
        # A change to the meaning of its callbacks would raise nothing.
        ends, log_volumes = carried(trace["posterior"]["position"].values[:, -1])
        if not np.allclose(trace["sample_stats"]["logp"].values[:, -1], density.outputs(ends)[:, 0] + log_volumes):
            raise ValueError("nutpie sampled another density")
        return trace

    def plain() -> Any:
        return _trace(_public_model(density.size).with_data(contexts=context[None]), settings)

    try:
        trace = plain() if NUMBA.is_taken else NUTPIE.either(hooked, plain)
    finally:
        density.raise_any_error()
    positions = trace["posterior"]["position"].values
    statistics = {name: trace["sample_stats"][name].values for name in _STATISTICS}
    return carried(positions)[0].reshape(positions.shape), statistics


@cache
def _public_model(size: int) -> Any:
    """A PyMC model whose one term is the transported density of whichever model its data name."""
    from probfat.inference.kernel_op import KernelOp

    progress.note_compiling()
    pm = load("pymc")
    with working_on_graphs():
        with pm.Model(model=None) as model:
            position, contexts = pm.Flat("position", shape=size), pm.Data("contexts", np.zeros((1, 0)))
            pm.Potential("density", KernelOp(transported_term)(position, contexts)[0].sum())
        return load("nutpie").compile_pymc_model(model)


def _trace(model: Any, settings: dict[str, Any]) -> Any:
    running = load("nutpie").sample(
        model,
        **settings,
        chains=CHAINS,
        cores=min(CHAINS, core_count()),
        progress_bar=False,
        save_warmup=False,
        blocking=False,  # a blocking call answers Ctrl-C with the draws so far, as if all were well
    )
    try:
        return running.wait()
    except BaseException:
        running.cancel()
        raise
