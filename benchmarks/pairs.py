"""probfat beside its peers: the same work in the same run, and a check that the answers agree."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import inputs
import numpy as np
import peers
from measure import HERE, PROBFAT, Cost, once, second_run, where_the_time_goes

BASELINE_SECONDS = 3600


class Pair(NamedTuple):
    """`verdict` is None where the work was skipped, and `agrees` where there is nothing to compare."""

    work: str
    peer: str
    ours: str
    theirs: str
    ratio: str
    target: str
    verdict: bool | None
    answers: str
    agrees: bool | None
    time_goes: str = ""


def posterior(folder: Path, reference: Path | None) -> Iterator[Pair]:
    tests = inputs.laminate_tests(folder, reference)
    command = [*PROBFAT, "fit", "sn", tests, "--model", "rfl", "--json", "--no-report"]
    ours = second_run(command, folder)
    parameters = json.loads(ours.output)["parameters"]
    ess = min(parameter["ess"] for parameter in parameters.values())
    row = Pair(
        "Laminate random fatigue limit, smallest ESS a second" + ", synthetic twin" * (not reference),
        "A plain PyMC script",
        f"{ess:,.0f} in {ours.seconds:.1f} s",
        "-",
        "-",
        "100 times; aim 300",
        None,
        "Skipped: the script is not part of the repository. Name its folder with `--reference`.",
        None,
        where_the_time_goes(command[1:], folder),
    )
    script = reference and reference / "baselines/plain_rfl.py"
    if not (script and script.exists()):
        yield row
        return
    try:
        theirs = once([sys.executable, HERE / "plain_side.py", script, tests], folder, BASELINE_SECONDS)
    except subprocess.TimeoutExpired:
        yield row._replace(answers=f"Skipped: the script had not ended after {BASELINE_SECONDS} s.")
        return
    their_ess, medians = map(json.loads, theirs.output.splitlines()[-2:])
    ratio = ess / ours.seconds / (their_ess / theirs.seconds)
    gap = max(abs(row["estimate"] - medians[name][0]) / medians[name][1] for name, row in parameters.items())
    yield row._replace(
        theirs=f"{their_ess:,.0f} in {theirs.seconds:.0f} s",
        ratio=_times(ratio),
        verdict=ratio >= 100,
        answers=f"Under different priors, the five medians lie within {gap:.2f} posterior sd (0.75 allowed).",
        agrees=gap < 0.75,
        time_goes=row.time_goes * (ratio < 300),
    )


def scaling(folder: Path, reference: Path | None) -> Iterator[Pair]:
    few, many = (
        [*PROBFAT, "fit", "sn", inputs.synthetic_laminate(folder, count), "--model", "rfl", "--json", "--no-report"]
        for count in (125, 1250)
    )
    small, large = second_run(few, folder), once(many, folder)
    truth = {"beta0": 37.18, "beta1": -5.1, "sigma": 0.289, "mu_gamma": 5.366, "sigma_gamma": 0.031}
    found = json.loads(large.output)["parameters"]
    gap = max(abs(row["estimate"] - truth[name]) / (row["upper"] - row["lower"]) * 3.29 for name, row in found.items())
    ratio = large.seconds / small.seconds
    yield Pair(
        "The same posterior on 1,250 synthetic tests",
        "Our own on 125",
        _seconds(large.seconds),
        _seconds(small.seconds),
        f"{ratio:.1f} times as long",
        "at most 10",
        ratio <= 10,
        f"The generating parameters lie within {gap:.1f} posterior sd (3.5 allowed).",
        gap < 3.5,
        "" if ratio <= 10 else where_the_time_goes(many[1:], folder),
    )


def likelihood(folder: Path, reference: Path | None) -> Iterator[Pair]:
    tests = inputs.laminate_tests(folder, reference)
    ours, work = _Ours(folder, "sn_fit", tests), "Maximum-likelihood S-N fit of 125 tests"
    theirs = _peer(folder, "pylife_fit", tests)
    lives = f"The models differ. Median lives at 340 MPa: {ours['life']:,.0f} and {theirs['life']:,.0f} (25% allowed)."
    yield ours.beside(theirs, work, "pyLife `MaxLikeFull`", 20, lives, _near(ours["life"], theirs["life"], 0.25))
    theirs = _peer(folder, "lcf_fit", tests)
    both = ours["log_likelihood"], theirs["log_likelihood"]
    heights = f"Log-likelihoods {both[0]:.3f} and {both[1]:.3f} (0.01 allowed)."
    yield ours.beside(theirs, work, "lcf-strain-life `fit_rfl`", 20, heights, abs(both[0] - both[1]) < 0.01)


def cracks(folder: Path, reference: Path | None) -> Iterator[Pair]:
    ours = _Ours(folder, "through_crack")
    for method, name in (("lhs", "its default Latin hypercube"), ("sobol", "Sobol points")):
        theirs = _peer(folder, "damocles_crack", method)
        exact, computed, other = theirs["exact"], ours["probability"], theirs["probability"]
        answers = f"Pf {computed:.3e} (2% allowed) and {other:.3e} (6%, three standard errors); "
        answers += f"by the exact life, {exact:.3e}."
        agrees = _near(computed, exact, 0.02) and _near(other, exact, 0.06)
        peer = f"damocles, {name}, {theirs['samples']:,} samples"
        yield ours.beside(theirs, "A through crack's Pf to 2%", peer, 100, answers, agrees)


def growth(folder: Path, reference: Path | None) -> Iterator[Pair]:
    rng = np.random.default_rng(0)
    histories = {
        "blocks of 10 to 1,000 cycles": np.column_stack([rng.uniform(40, 140, 2500), rng.integers(10, 1000, 2500)]),
        "a repeating mission of 10,000 different cycles": np.column_stack(
            [rng.uniform(40, 140, 10**4), np.ones(10**4)]
        ),
        "a million different cycles": np.column_stack([rng.uniform(40, 140, 1_250_000), np.ones(1_250_000)]),
    }
    paths = [inputs.saved(folder, f"history-{i}", history) for i, history in enumerate(histories.values())]
    for name, path, theirs in zip(histories, paths, _peer(folder, "py_fatigue_growth", *paths)["runs"], strict=True):
        ours = _Ours(folder, "growth", path)
        lives = f"Lives of {ours['life']:,.0f} and {theirs['life']:,.0f} cycles (0.1% allowed)."
        agrees = _near(ours["life"], theirs["life"], 0.001)
        yield ours.beside(theirs, f"Cycle-by-cycle growth, {name}", "py-fatigue", 20, lives, agrees)


def rainflow(folder: Path, reference: Path | None) -> Iterator[Pair]:
    path = inputs.saved(folder, "signal", np.random.default_rng(0).normal(0, 100, 10**7))
    ours, theirs = _Ours(folder, "rainflow", path), _peer(folder, "rainflow", path)
    fastest = min(theirs, key=lambda name: theirs[name]["seconds"])
    gap = max(abs(their["damage"] / ours["damage"] - 1) for their in theirs.values())
    others = ", ".join(
        f"{name} takes {_seconds(timing['seconds'])}" for name, timing in theirs.items() if name != fastest
    )
    answers = f"All four sums of cubed ranges agree to {gap:.0e} (1e-4 allowed, as fatpack bins). {others}."
    yield ours.beside(
        theirs[fastest], "Rainflow on 10 million samples", f"{fastest}, the fastest of three", 1, answers, gap < 1e-4
    )


def scan(folder: Path, reference: Path | None) -> Iterator[Pair]:
    path = inputs.coupon_scan(folder)
    command = [*PROBFAT, "scan", path, "--pixel", "7.66 um", "--height-unit", "um", "--json"]
    transform = _Ours(folder, "fft", path)["seconds"]
    for name, arguments in (("with its report", command), ("`--no-report`", [*command, "--no-report"])):
        ours: Cost = (second_run if arguments is command else once)(arguments, folder)
        ratio, notches = ours.seconds / transform, json.loads(ours.output)["notches"]
        yield Pair(
            f"A scan of 5,365 by 5,365 pixels, {name}",
            "A real FFT and its inverse",
            f"{_seconds(ours.seconds)}, {ours.gigabytes:.2f} GB",
            _seconds(transform),
            f"{ratio:.1f} times as long",
            "at most 8; aim 4",
            ratio <= 8,
            f"{notches:,} notches were found for {inputs.PITS:,} pits (2% allowed).",
            _near(notches, inputs.PITS, 0.02),
            "" if ratio <= 4 else where_the_time_goes(arguments[1:], folder),
        )


class _Ours(dict):
    """What a function of our_side.py returns."""

    def __init__(self, folder: Path, *arguments) -> None:
        self._folder, self._arguments, self._time_goes = folder, [HERE / "our_side.py", *arguments], ""
        super().__init__(json.loads(once([sys.executable, *self._arguments], folder).output.splitlines()[-1]))

    def beside(self, theirs: dict, work: str, peer: str, target: int, answers: str, agrees: bool) -> Pair:
        ratio = theirs["seconds"] / self["seconds"]
        if ratio < target and not self._time_goes:
            self._time_goes = where_the_time_goes(self._arguments, self._folder)
        times = _seconds(self["seconds"]), _seconds(theirs["seconds"]), _times(ratio)
        wanted = f"{target} times" if target > 1 else "level"
        return Pair(work, peer, *times, wanted, ratio >= target, answers, agrees, self._time_goes * (ratio < target))


def _peer(folder: Path, *arguments) -> dict:
    return json.loads(once([peers.python(), HERE / "peer_side.py", *arguments], folder).output.splitlines()[-1])


def _near(value: float, other: float, share: float) -> bool:
    return abs(value / other - 1) <= share


def _seconds(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def _times(ratio: float) -> str:
    return f"{ratio:,.0f} times as fast" if ratio >= 10 else f"{ratio:.1f} times as fast"


GROUPS = {pair.__name__: pair for pair in (posterior, scaling, likelihood, cracks, growth, rainflow, scan)}
