import json
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import probfat
from probfat.inference.sampler.transport import Transport, forward
from probfat.inference.stack import load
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
def test_the_first_release_opens_a_fit_with_a_checksum(shaft_fit, tmp_path):
    shaft_fit.save("fit.nc")
    script = "import probfat; probfat.load_fit('fit.nc').save('again.nc')"
    python(script, source=first_release(tmp_path / "release"))
    assert probfat.load_fit("again.nc").to_datatree().identical(shaft_fit.to_datatree())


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
