import json
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import probfat
from probfat.inference.power_scaling import sensitivities
from probfat.inference.sampler.transport import Transport, forward
from probfat.inference.stack import load
from tests.fixtures.make_fixtures import LinesByHeat, plates_of_three_heats
from tests.support import ROOT, SHAFT_TESTS, first_release, python


def test_a_saved_fit_is_the_same_fit(rfl_fit):
    rfl_fit.save("fit.nc")
    loaded = probfat.load_fit("fit.nc")
    assert loaded.record == rfl_fit.record
    assert loaded.to_datatree().identical(rfl_fit.to_datatree())
    assert loaded.life_quantile(300, 1e-6) == rfl_fit.life_quantile(300, 1e-6)


def test_a_maximum_likelihood_fit_saves_too():
    fit = probfat.Basquin().fit_mle(SHAFT_TESTS)
    fit.save("fit.nc")
    assert probfat.load_fit("fit.nc").parameters == fit.parameters


def test_arviz_and_xarray_open_it(shaft_fit):
    shaft_fit.save("fit.nc")
    assert load("arviz").from_netcdf("fit.nc")["log_likelihood"]["cycles"].shape[-1] == 20
    with xr.open_datatree("fit.nc") as tree:
        assert {"priors", "seed", "versions"} <= json.loads(tree.attrs["probfat"]).keys()


@pytest.mark.parametrize("stack", ["pymc5", "pymc6"])
def test_format_1_opens_from_either_stack_without_pymc(stack):
    script = (
        f"import probfat, sys; fit = probfat.load_fit(r'{ROOT}/tests/fixtures/sn-format-1-{stack}.nc');"
        "print(float(probfat.safe_life(fit, probfat.Loading(segments=[{'amplitude': '550 MPa'}])).median_life));"
        "assert not {'pymc', 'pytensor', 'nutpie', 'arviz'} & sys.modules.keys()"
    )
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert float(out) == pytest.approx(np.exp(66.292 - 8.496 * np.log(550)), rel=0.02)


def test_damaged_and_foreign_files(shaft_fit, tmp_path, write):
    shaft_fit.save("fit.nc")
    whole = (tmp_path / "fit.nc").read_bytes()
    with h5py.File("fit.nc") as file:
        inside = file["weighted_draws/sigma"].id.get_chunk_info(0).byte_offset + 100
    xr.Dataset({"a": ("x", [1.0])}).to_netcdf("other.nc", engine="h5netcdf")
    with h5py.File(write(whole, "newer.nc"), "r+") as file:
        file.attrs["probfat_format_version"] = 99
    cases = {
        write(whole[: len(whole) // 2], "half.nc"): "cut short",
        write(whole[:inside] + b"rot!" + whole[inside + 4 :], "rotten.nc"): "damaged",
        write("stress,cycles", "text.nc"): "not a fit",
        "other.nc": "not a fit",
        "newer.nc": "newer probfat",
        "absent.nc": "not found",
    }
    for path, message in cases.items():
        with pytest.raises(probfat.InputError, match=message):
            probfat.load_fit(path)


def with_a_flipped_bit(content, place):
    return content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]


def test_no_flipped_bit_in_the_record_goes_unnoticed(write):
    probfat.Basquin().fit_mle(SHAFT_TESTS).save("fit.nc")
    whole = Path("fit.nc").read_bytes()
    with h5py.File("fit.nc") as file:
        record = file.attrs["probfat"].encode()
    start = whole.index(record)
    for place in [whole.index(b'"estimate": ') + 12, *range(start, start + len(record), 29)]:
        with pytest.raises(probfat.InputError, match="damaged"):
            probfat.load_fit(write(with_a_flipped_bit(whole, place), f"{place}.nc"))


@pytest.mark.parametrize(
    "change",
    [
        lambda file: file.attrs.pop("probfat_checksum"),
        lambda file: file.attrs.create("probfat_checksul", file.attrs.pop("probfat_checksum")),
        lambda file: file.attrs.create("probfat_checksum", ""),
        lambda file: file.attrs.create("probfat_checksum", [1, 2]),
        lambda file: file.attrs.create("probfat_format_version", 0),
        lambda file: file.attrs.create("probfat_format_version", 1),
        lambda file: file.pop("posterior_predictive"),
        lambda file: file.move("weighted_draws", "weighted_drawr"),
        lambda file: file.move("constant_data/runout", "constant_data/runouu"),
        lambda file: file["weighted_draws/sigma"].write_direct(file["weighted_draws/sigma"][()] / 2),
    ],
)
def test_damage_to_a_name_or_to_the_checksum_does_not_turn_checking_off(shaft_fit, change):
    shaft_fit.save("fit.nc")
    with h5py.File("fit.nc", "r+") as file:
        change(file)
    with pytest.raises(probfat.InputError, match="damaged"):
        probfat.load_fit("fit.nc")


def test_a_fit_without_a_checksum_gains_one_and_survives_a_copy_by_xarray():
    old = probfat.load_fit(ROOT / "tests/fixtures/sn-format-1-pymc5.nc")
    old.save("fit.nc")
    with xr.open_datatree("fit.nc") as tree:
        assert len(tree.attrs["probfat_checksum"]) == 64
        tree.to_netcdf("copy.nc", engine="h5netcdf")
    assert probfat.load_fit("copy.nc").record == old.record


@pytest.mark.slow
def test_the_first_release_opens_format_1_with_a_checksum_and_refuses_format_2(shaft_fit, tmp_path):
    old = probfat.load_fit(ROOT / "tests/fixtures/sn-format-1-pymc5.nc")
    old.save("old.nc")
    shaft_fit.save("new.nc")
    script = (
        "import probfat, pytest; probfat.load_fit('old.nc').save('again.nc');"
        "pytest.raises(probfat.InputError, probfat.load_fit, 'new.nc').match('newer probfat')"
    )
    python(script, source=first_release(tmp_path / "release"))
    assert probfat.load_fit("again.nc").to_datatree().identical(old.to_datatree())


def test_a_vector_parameter_has_an_entry_for_each_label():
    probfat.load_fit(ROOT / "tests/fixtures/vector-format-2.nc").save("fit.nc")
    fit = probfat.load_fit("fit.nc")
    with xr.open_datatree("fit.nc") as tree:
        chains, weighted = (tree[group]["shift"].sel(heat="C").values for group in ("posterior", "weighted_draws"))
    assert list(fit.parameters) == ["intercept", "slope", "sigma", "shift[A]", "shift[B]", "shift[C]"]
    assert fit.draws.values["shift[C]"].tolist() == weighted.tolist()
    assert fit.scores("weighted_draws")["shift[C]_score"] == pytest.approx(weighted / 0.2)
    assert fit.typical["shift[C]"] == chains.flat[fit.groups["sample_stats"]["lp"].argmax()]
    assert fit.diagnostics.ess["shift[C]"] > 1000
    assert "shift[C]" in probfat.write_report(fit, "out").read_text()


@pytest.mark.slow
def test_the_sampler_fits_a_vector_parameter():
    plates, wide = plates_of_three_heats(), {"distribution": "normal", "mean": 0, "sd": 3}
    known = {"distribution": "lognormal", "median": 0.07, "log_sd": 1e-3}
    fit = LinesByHeat(priors={"intercept": wide, "slope": wide, "sigma": known}).fit(plates)
    design = np.column_stack([np.ones(15), plates["rq [um]"], np.tile(np.eye(3), (5, 1))])
    covariance = np.linalg.inv(design.T @ design / 0.07**2 + np.diag(np.array([3, 3, 0.2, 0.2, 0.2]) ** -2.0))
    means, sds = covariance @ design.T @ plates["kf"] / 0.07**2, np.sqrt(np.diag(covariance))
    assert fit.converged
    for heat, mean, sd in zip("ABC", means[2:], sds[2:], strict=True):
        found = fit.parameters[f"shift[{heat}]"]
        assert [found.lower, found, found.upper] == pytest.approx(
            mean + sd * np.array([-1.645, 0, 1.645]), abs=0.15 * sd
        )
        assert fit.draws.weights @ fit.draws.values[f"shift[{heat}]"] == pytest.approx(mean, abs=0.05 * sd)
    assert sensitivities(fit).keys() == fit.parameters.keys()


def test_further_groups_are_kept_and_checked(shaft_fit):
    further = {"prior": {"sigma": np.ones((1, 5))}, "notes": {"table": np.eye(2), "count": np.array(3.0)}}
    type(shaft_fit)(shaft_fit.record, shaft_fit.groups | further).save("fit.nc")
    loaded = probfat.load_fit("fit.nc")
    np.testing.assert_equal({name: loaded.groups[name] for name in further}, further)
    assert loaded.to_datatree()["prior/sigma"].dims == ("chain", "draw")
    with h5py.File("fit.nc", "r+") as file:
        file["notes/table"][0, 1] = 1
    with pytest.raises(probfat.InputError, match="damaged"):
        probfat.load_fit("fit.nc")


def test_the_transport_has_the_jacobian_that_it_claims():
    rng = np.random.default_rng(0)
    z = rng.standard_normal((3000, 3))
    points = np.column_stack([z[:, 0] + 0.3 * z[:, 0] ** 2, np.exp(z[:, 0] / 2) * z[:, 1], z[:, 2] + z[:, 0] * z[:, 1]])
    table, at = Transport.fitted(points, np.ones(3000)).table, np.array([0.4, -1.3, 2.0])
    _, log_volume, jacobian, pull = forward(at, table)
    moved = [(forward(at + step, table), forward(at - step, table)) for step in 1e-6 * np.eye(3)]
    assert pytest.approx(np.array([(a[0] - b[0]) / 2e-6 for a, b in moved]), abs=1e-6) == jacobian.T
    assert pull == pytest.approx([(a[1] - b[1]) / 2e-6 for a, b in moved], abs=1e-6)
    assert log_volume == pytest.approx(np.linalg.slogdet(jacobian)[1])


def test_growth_and_detection_fits_of_format_1_open_and_serve_a_study():
    result = probfat.assess(ROOT / "tests/fixtures/crack-study-format-1.toml")
    assert result.fits["growth"].parameters["m"] == pytest.approx(3, abs=0.1)
    assert result.fits["pod-1"].parameters["a50"] == pytest.approx(3, abs=0.4)
    assert 0 < result.probability_at_target < result.curve.details["uninspected_probability"] / 10
