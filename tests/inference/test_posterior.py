"""Draws come in from every source, and bad ones are named."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import probfat
from probfat import Distribution, InputError, Posterior
from probfat.io.draw_tables import read_draws
from tests.support import FIXTURES, as_csv

RNG = np.random.default_rng(0)
A, SLOPES = RNG.lognormal(size=(4, 50)), RNG.normal(size=(4, 50, 2))
FLAT = {"a": A.ravel(), "slope[steel]": SLOPES[..., 0].ravel(), "slope[alloy]": SLOPES[..., 1].ravel()}
DATA = xr.Dataset(
    {"a": (("chain", "draw"), A), "slope": (("chain", "draw", "metal"), SLOPES)}, {"metal": ["steel", "alloy"]}
)


def saved(tree, name="draws.nc"):
    tree.to_netcdf(name, engine="h5netcdf")
    return name


def stan_file(write):
    header, *rows = as_csv({"lp__": -A.ravel(), "divergent__": [0] * 200} | FLAT).splitlines()
    lines = ["# model = fatigue", "# seed = 1", header, "0,0,9,9,9", "# Adaptation terminated", "# 1, 1", *rows]
    return write("\n".join([*lines, "# ", "#  Elapsed Time: 0.1 seconds (Warm-up)", ""]))


def stan_chains():
    """The text of four files, each with its warm-up."""
    header, *rows = as_csv({"lp__": -A.ravel(), "divergent__": [0] * 200} | FLAT).splitlines()
    start = ["# model = fatigue", header, "0,1,9,9,9", "0,1,8,8,8", "# Adaptation terminated", "# 1, 1"]
    return ["\n".join([*start, *rows[i : i + 50], "#  Elapsed Time: 0.1 seconds", ""]) for i in range(0, 200, 50)]


def stan_files(write):
    names = [Path(f"chain-{i}.csv") for i in range(4)]
    for name, text in zip(names, stan_chains(), strict=True):
        name.write_text(text)
    return names


STAN = {
    "Stan's files": stan_files,
    "Stan's files joined": lambda write: write("".join(stan_chains())),
    "Stan's files under one header": lambda write: write(
        stan_chains()[0] + re.sub(r"(?m)^lp__.*\n", "", "".join(stan_chains()[1:]))
    ),
}
SOURCES = STAN | {
    "dict": lambda _: FLAT,
    "dict by chain": lambda _: {name: draws.reshape(4, 50) for name, draws in FLAT.items()},
    "DataFrame": lambda _: pd.DataFrame(FLAT),
    "DataFrame by chain": lambda _: pd.DataFrame(
        FLAT, pd.MultiIndex.from_product([range(4), range(50)], names=["chain", "draw"])
    ),
    "Dataset": lambda _: DATA,
    "transposed": lambda _: DATA.transpose("metal", "draw", "chain"),
    "stacked": lambda _: DATA.stack(sample=("chain", "draw")),
    "DataTree": lambda _: xr.DataTree.from_dict({"prior": 2 * DATA, "posterior": DATA}),
    "netCDF with groups": lambda _: saved(xr.DataTree.from_dict({"posterior": DATA})),
    "flat netCDF": lambda _: saved(DATA),
    "csv": lambda write: write(as_csv(FLAT)),
    "pandas's csv": lambda write: write(pd.DataFrame(FLAT).to_csv()),
    "NumPy's csv": lambda write: write("# " + as_csv(FLAT)),
    "a title": lambda write: write("Draws of 2026\n\n" + as_csv(FLAT)),
    "decimal commas": lambda write: write(as_csv(FLAT, ";").replace(".", ",")),
    "Stan's csv": stan_file,
}


@pytest.mark.parametrize("kind", SOURCES)
def test_every_source_gives_the_same_draws(kind, write):
    posterior = Posterior(SOURCES[kind](write))
    for name, draws in FLAT.items():
        assert posterior[name].draws == pytest.approx(draws, rel=1e-10)
    assert posterior.weights == pytest.approx(np.full(200, 1 / 200))
    assert Posterior(posterior.to_dataset()).values["a"] == pytest.approx(FLAT["a"])


@pytest.mark.parametrize("kind", STAN)
def test_stans_chains_are_told_apart(kind, write):
    table = read_draws(STAN[kind](write))
    assert (table.chains, table.divergences) == (4, 0)


def test_a_fit_and_its_file_give_the_draws_that_reach_the_tail():
    path = FIXTURES / "sn-format-1-pymc5.nc"
    fit = probfat.load_fit(path)
    for posterior in (Posterior(fit), Posterior(path), Posterior(Posterior(fit).to_dataset())):
        assert posterior.values["beta1"] == pytest.approx(fit.groups["weighted_draws"]["beta1"])
        assert posterior.weights == pytest.approx(fit.groups["weighted_draws"]["weight"])


def test_weights_are_used_where_they_are_plain_and_named_where_they_are_not():
    draws, weights = {"a": [1.0, 2.0]}, [0.25, 0.75]
    for posterior in (
        Posterior(draws, [1, 3]),
        Posterior(draws | {"w": [1, 3]}, "w"),
        Posterior(draws | {"weight": weights}),
        Posterior(draws | {".log_weight": np.log([1, 3]) - 800}),
    ):
        assert posterior.weights == pytest.approx(weights)
        assert not posterior.warnings(["a"])
    heavy = Posterior(draws | {"weight": [10, 30]})
    assert heavy.weights == pytest.approx([0.5, 0.5])
    assert '"weight" was not used' in heavy.warnings(["a"])[0]
    assert not heavy.warnings(["weight"])


def test_arithmetic_acts_draw_by_draw_and_keeps_the_weights():
    posterior = Posterior({"a": [1.0, 2.0], "b": [3.0, 5.0]}, [1, 3])
    a, b = posterior["a"], posterior["b"]
    result = posterior.quantity(10 ** (-a) * np.exp(b) / 2 + (1 - a) ** 2, "in").in_units("length")
    assert result.draws == pytest.approx(25.4 * np.array([0.05 * np.exp(3), 0.005 * np.exp(5) + 1]))
    assert (result.roots, result.posterior) == (("a", "b"), posterior)


def test_a_fit_opens_while_xarray_holds_its_file(tmp_path):
    path = shutil.copy(FIXTURES / "sn-format-1-pymc6.nc", tmp_path / "held.nc")
    with xr.open_datatree(path, engine="h5netcdf"):
        assert Posterior(path).fit.model == probfat.load_fit(path).model == "basquin"


def test_a_sampler_in_trouble_is_reported():
    draws = np.random.default_rng(0).normal(size=(4, 2000))
    assert not Posterior({"a": draws}).warnings(["a"])
    apart = xr.Dataset({"a": (("chain", "draw"), draws + np.arange(4)[:, None]), "b": (("chain", "draw"), draws)})
    assert "chains disagree" in Posterior(apart).warnings(["a"])[0]
    assert not Posterior(apart).warnings(["b"])
    statistics = xr.Dataset({"diverging": (("chain", "draw"), draws > 3)})
    tree = xr.DataTree.from_dict({"posterior": apart, "sample_stats": statistics})
    assert f"{(draws > 3).sum()} divergences" in Posterior(tree).warnings(["b"])[0]
    assert Posterior({"a": draws.repeat(8, axis=1)}).autocorrelation_time(["a"]) == pytest.approx(8, rel=0.15)


def test_units_are_converted_and_checked(write):
    posterior = Posterior(write("a0 [in],m\n0.01,3\n0.02,3.1\n"))
    assert posterior["a0"].in_units("length").draws == pytest.approx([0.254, 0.508])
    with pytest.raises(InputError, match="is in in, and not in mm"):
        posterior.quantity("a0", "mm")
    with pytest.raises(InputError, match=r'have no unit.*quantity\("m", "mm"\)'):
        posterior["m"].in_units("length")
    with pytest.raises(InputError, match="is a unit of stress"):
        posterior.quantity("m", "ksi").in_units("length")


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda _: Posterior(DATA)["slope"], r'Name an element: "slope\[steel\]"'),
        (lambda _: Posterior(DATA)["slope[0]"], r'Name an element: "slope\[steel\]"'),
        (lambda _: np.mean(Posterior(FLAT)["a"]), r'np.mean does not take "a".*values\["a"\]'),
        (lambda write: Posterior([*stan_files(write), write(as_csv(FLAT))]), 'only it or the first file has "diverg'),
        (lambda _: Posterior(FLAT)["A"], 'Did you mean "a"'),
        (lambda _: Posterior({"a": [1, 2], "b": [1, 2, 3]}), "a has 2, b has 3"),
        (lambda _: Posterior({"a": [1]}), "1 draw"),
        (lambda _: Posterior({"a": [1, np.inf, 2]})["a"], "in 1 draw, first in draw 1"),
        (lambda write: Posterior(write("a,b\n1,2\n,3\n4,5\n"))["a"], "table.csv: .* first in row 3"),
        (lambda write: Posterior(write("a,b\n1,2\n#DIV/0!,3\n4,5\n"))["a"], "first in row 3"),
        (lambda write: Posterior(write("1,2\n3,4\n5,6\n")), "no names"),
        (lambda write: Posterior(write("a,a\n3,4\n5,6\n")), "two columns"),
        (lambda write: Posterior(write("a,b\n")), "0 draws"),
        (lambda write: Posterior(write(b"\x89HDF\r\n", "cut.nc")), "cut short"),
        (lambda _: Posterior("nowhere.csv"), "nowhere.csv: the file was not found"),
        (lambda _: Posterior(A), "holds no named draws"),
        (lambda _: Posterior(DATA.to_dataframe()), "a draw stands in several rows"),
        (lambda _: Posterior(xr.DataTree.from_dict({"prior": DATA})), r"no posterior among its groups \(prior\)"),
        (lambda _: Posterior(FLAT)["a"] * Posterior(FLAT)["a"], "of its own posterior"),
        (lambda _: Posterior(FLAT)["a"] * Distribution("normal", mean=0, sd=1), "plain numbers"),
        (lambda _: 2 * Posterior(FLAT).quantity("a", "mm"), "give the unit last"),
        (lambda _: np.log(Posterior(FLAT)["slope[steel]"]), r"log\(slope\[steel\]\) is not a finite"),
        (lambda _: probfat.Material(ultimate=DATA["a"]), "ultimate: is an array"),
        (lambda _: Posterior(FLAT, -A), "none below 0"),
        (
            lambda _: Distribution("normal", mean=1, sd=Posterior(FLAT)["slope[steel]"]).in_units(None),
            "has a draw of -",
        ),
        (lambda _: Distribution("normal", mean=Distribution("normal", mean=0, sd=1), sd=1).in_units(None), "another"),
        (lambda _: probfat.Basquin(priors={"sigma": Posterior(FLAT)["a"]}), "give a distribution"),
    ],
)
def test_bad_draws_get_one_clear_message(attempt, message, write):
    with pytest.raises(InputError, match=message):
        attempt(write)


@pytest.mark.parametrize("family", ["normal", "lognormal", "weibull", "gumbel"])
def test_a_distribution_given_a_draw_is_the_one_written_with_those_numbers(family):
    means, spreads = np.array([2.0, 5.0, 3.0]), np.array([0.05, 0.6, 0.2])
    posterior = Posterior({"mean": means, "cv": spreads})
    given = Distribution(family, mean=posterior["mean"], cv=posterior["cv"]).in_units(None)
    given = given.given({"mean": means, "cv": spreads})
    written = [Distribution(family, mean=mean, cv=cv).at_score(2.5) for mean, cv in zip(means, spreads, strict=True)]
    assert given.at_score(2.5) == pytest.approx(written, rel=1e-9)
    assert given.score_of(written) == pytest.approx(2.5)
