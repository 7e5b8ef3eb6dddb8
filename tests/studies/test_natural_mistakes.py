"""What a newcomer writes, and what must then be read or said."""

import pytest

import probfat
from probfat import units
from tests.support import BASQUIN, FIXTURES, lognormal

RATES = "delta_k [ksi-in^0.5],rate [in/cycle]\n" + "".join(
    f"{k},{1e-9 * k**3 * (1 + k % 3 / 10)}\n" for k in range(8, 20)
)
STRAINS = "strain,cycles\n0.01,500\n0.008,1100\n0.006,3500\n0.004,20000\n0.003,90000\n"
CORRODED = {
    "method": "corrosion",
    "sn": BASQUIN,
    "loading": {"segments": [{"amplitude": "400 MPa"}]},
    "target": {"probability": 1e-3},
}


def test_a_growth_files_title_gives_its_ratio(write):
    assert probfat.read_growth(write("Growth per ASTM E647, R = 0.5\n" + RATES)).ratio == 0.5
    assert probfat.read_growth(write("Growth per ASTM E647, R = 0.5\n" + RATES), ratio=0.1).ratio == 0.1


def test_strain_tests_titled_with_another_ratio_are_refused(write):
    with pytest.raises(probfat.InputError, match="fully reversed"):
        probfat.read_strain_life(write("Low-cycle tests; R = 0\n" + STRAINS))
    assert "fully reversed" in " ".join(probfat.read_strain_life(write(STRAINS)).reading.assumptions)


def test_a_count_may_be_written_as_it_is_printed():
    assert units.split("20,000 flights") == (20000, "flights")
    with pytest.raises(probfat.InputError):
        units.split("1,500 h")


def test_a_diameter_is_both_width_and_height(write):
    tables = "diameter [um],depth [um]\n200,40\n", "width [um],height [um],depth [um]\n200,200,40\n"
    sensitivity = {"notch_sensitivity": {"model": "log-peterson", "alpha": "0.1 mm"}}
    lives = [probfat.assess(CORRODED | sensitivity | {"notches": {"file": write(t)}}).life_at_target for t in tables]
    assert lives[0] == lives[1]


def test_cells_go_by_their_names(write):
    line = {"roughness": {"unit": "um", "intercept": 1.1, "slope": 0.03, "sigma": 0.05}}
    result = probfat.assess(CORRODED | line | {"cells": {"file": write("cell,rq [um]\nA1,2\nA2,9\n")}})
    assert result.curve.details["critical_cells"][0]["name"] == "A2"


def test_a_studys_errors_name_keys_and_not_options(write):
    study = {"method": "safe-life", "sn": BASQUIN, "loading": {"segments": [{"file": write("a,b,c\n1,5,2\n7,2,1\n")}]}}
    with pytest.raises(probfat.InputError, match=r'column = \{ signal = "NAME" \}') as raised:
        probfat.assess(study)
    assert "--" not in str(raised.value)


@pytest.mark.parametrize(("ultimate", "warns"), [("160 ksi", True), ("1100 MPa", False)])
def test_a_load_without_a_unit_warns_among_stresses_in_ksi(ultimate, warns, write):
    loading = {"segments": [{"file": write("amplitude,cycles\n70,10\n")}]}
    result = probfat.assess(
        {"method": "safe-life", "sn": BASQUIN, "material": {"ultimate": ultimate}, "loading": loading}
    )
    assert any("ksi or psi" in warning for warning in result.warnings) == warns


@pytest.mark.parametrize(("column", "warns"), [("Hours to date", True), ("part.survived [h]", False)])
def test_a_horizon_for_parts_that_are_all_new_warns(column, warns):
    table = {"part": ["A", "B"], "loading.factor.median": [1, 1.1], column: [100, 200]}
    fleet = probfat.assess_fleet(FIXTURES / "study-format-1.toml", table, horizon="500 h", workers=1)
    assert any("taken as new" in warning for warning in fleet.warnings) == warns


def test_a_verdict_within_the_error_of_computation_says_so():
    loading = {"factor": lognormal(1, 0.05), "segments": [{"amplitude": "550 MPa"}]}
    study = {"method": "safe-life", "sn": {"fit": FIXTURES / "sn-format-1-pymc5.nc"}, "loading": loading}
    chance = float(probfat.assess(study | {"target": {"life": 1e5}}).probability_at_target)
    for factor, warns in ((1.0001, True), (3, False)):
        result = probfat.assess(study | {"target": {"life": 1e5, "probability": chance * factor}})
        assert any("both sides of the target" in warning for warning in result.warnings) == warns
        assert result.verdict == ("undecided" if warns else "met")
