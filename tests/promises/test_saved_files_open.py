import numpy as np
import pytest
import xarray as xr

import probfat
from probfat.calibration.saved import KINDS
from tests.fixtures.make_fixtures import FITS, pitted_surface, truth_of
from tests.honesty.campaigns import CAMPAIGNS
from tests.support import FIXTURES

SAVED_FITS = sorted(path for path in FIXTURES.glob("*.nc") if not path.name.startswith("maps"))


def test_every_kind_of_fit_has_a_fixture():
    assert {probfat.load_fit(path).record["kind"] for path in SAVED_FITS} == KINDS.keys()


@pytest.mark.parametrize("path", SAVED_FITS, ids=lambda path: path.stem)
def test_a_fit_opens_whole_and_makes_its_report(path):
    fit = probfat.load_fit(path)
    with xr.open_datatree(path) as saved:
        assert fit.to_datatree().equals(saved)
        assert fit.to_datatree().attrs["probfat_format_version"] == saved.attrs["probfat_format_version"]
    assert fit.tests.reading.source in probfat.write_report(fit, "out").read_text().replace("&#39;", "'")


@pytest.mark.parametrize("name", FITS)
def test_parameters_keep_their_meaning(name):
    draws = probfat.load_fit(FIXTURES / f"{name}-format-1.nc").groups["posterior"]
    for key, value in truth_of(name).items():
        assert draws[key].mean() == pytest.approx(value, abs=4 * draws[key].std())


def held_by(fit):
    """The keys of `Fit.record` to the second level, and the arrays of `Fit.groups`."""
    keys = {(key, inner) for key, table in fit.record.items() if isinstance(table, dict) for inner in table}
    return {*fit.record, *keys, *((group, name) for group, arrays in fit.groups.items() for name in arrays)}


@pytest.mark.parametrize("name", [*FITS, "sn", "growth", "pod"])
def test_a_new_fit_holds_all_that_a_released_one_did(name):
    released = probfat.load_fit(next(FIXTURES.glob(f"{name}-format-1*.nc")))
    model = CAMPAIGNS[{"sn": "basquin", "pod": "pod-hit-miss"}.get(name, name)].model()
    assert not held_by(released) - held_by(model.fit(released.tests))


def test_a_scans_maps_open():
    with xr.open_dataset(FIXTURES / "maps-format-1.nc") as maps:
        assert (maps.attrs["probfat_format_version"], float(maps.x[1])) == (1, 0.01)
        assert np.corrcoef(maps.height.values.ravel(), pitted_surface().ravel())[0, 1] > 0.99
        assert maps.kt.shape == maps.height.shape
