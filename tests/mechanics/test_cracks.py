from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate

from probfat.mechanics import stress_intensity as si
from probfat.mechanics.crack_batches import Cracks
from probfat.mechanics.crack_stages import SHARES_OF_LIFE
from probfat.mechanics.fracture import Diagram, Limits, collapse_ratio, critical_sizes, diagram_line
from probfat.mechanics.geometries.centre_crack import CentreCrack
from probfat.mechanics.geometries.edge_crack import EdgeCrack
from probfat.mechanics.geometries.factor_table import FactorTable
from probfat.mechanics.geometries.hole_corner import HoleCorner
from probfat.mechanics.geometries.hole_surface import HoleSurface
from probfat.mechanics.geometries.hole_through import HoleThrough
from probfat.mechanics.geometries.infinite_plate import InfinitePlate
from probfat.mechanics.geometries.surface_crack import SurfaceCrack
from probfat.mechanics.geometries.tube import Tube
from probfat.mechanics.growth_laws import growth_rate
from probfat.mechanics.laws.equation import Law
from probfat.mechanics.laws.nasgro import Nasgro, opening_ratio
from probfat.mechanics.laws.paris import Paris
from probfat.mechanics.laws.rate_table import RateTable
from probfat.mechanics.laws.walker import Walker
from probfat.mechanics.stress_intensity import geometry_factors
from tests.support import reference

PARIS = Law(Paris(C=1e-8, m=3.0))
LONG_CRACKS = Nasgro(C=3.348e-8, n=2.7, p=0.25, q=0.25, constraint=2.5, stress_to_flow=0.3, threshold_negative=0.1)
STEEL = Law(LONG_CRACKS.having(threshold_intrinsic_size=0.0381), threshold=2.516)
SHAFT = Diagram(328.03, 112.1, 972.2, 1103.0, 210000.0)


def crack(body=None, law=PARIS, limits=None, a=1.0, highs=(100.0,), lows=(0.0,), cycles=(1.0,)):
    loads = (np.array(values, dtype=float) for values in (highs, lows, cycles))
    return Cracks(body or InfinitePlate(), law, limits or Limits(60.0), a, a, *loads)


@pytest.mark.parametrize(
    ("a", "c", "f", "h"),
    [
        (2, 4, (1.1145, 0.8779), (0.7477, 0.9210)),
        (5, 5, (1.0871, 1.2910), (0.3225, 0.7750)),
        (4, 2, (0.5115, 0.8159), (0.3374, 0.8845)),
    ],
)
def test_surface_crack_in_tension_and_bending(a, c, f, h):
    body = SurfaceCrack(width=100, thickness=10)
    tension = np.array(geometry_factors(body, a, c))
    assert tension * np.sqrt(1 + 1.464 * min(a / c, c / a) ** 1.65) == pytest.approx(f, abs=1e-4)
    assert geometry_factors(body.having(bending=1), a, c) / tension == pytest.approx(h, abs=1e-4)


@pytest.mark.parametrize(
    ("body", "a", "c", "expected"),
    [
        (
            HoleCorner(width=100, thickness=10, hole_diameter=10),
            2,
            2,
            (1.83359, 1.34771),
        ),  # the corner crack's are Smith's formulas
        (HoleCorner(width=100, thickness=10, hole_diameter=10), 1, 2, (2.17710, 1.12084)),
        (HoleCorner(width=100, thickness=10, hole_diameter=10), 4, 2, (1.21946, 1.28351)),
        (HoleCorner(width=100, thickness=10, cracks=2, hole_diameter=10), 6, 4, (1.38827, 1.23120)),
        (HoleSurface(width=100, thickness=10, hole_diameter=10), 2, 2, (1.7609, 1.1901)),
        (HoleThrough(hole_diameter=20), 5, 5, (0, 1.7354)),
        (HoleThrough(cracks=2, hole_diameter=20), 30, 30, (0, 1.1534)),
        (CentreCrack(width=100), 25, 25, (0, 1.1892)),
        (EdgeCrack(width=100), 20, 20, (0, 1.3667)),
        (EdgeCrack(width=100), 70, 70, (0, 6.3755)),
        (Tube(thickness=1, outer_diameter=21), 1.25 * np.pi, 1.25 * np.pi, (0, 1.2384)),
        (Tube(thickness=1, bending=1, outer_diameter=31), 3.75 * np.pi, 3.75 * np.pi, (0, 1.7659)),
    ],
)
def test_geometry_factors(body, a, c, expected):
    assert geometry_factors(body, a, c) == pytest.approx(expected, abs=1e-4)


def test_smiths_worked_corner_crack():
    body = HoleCorner(width=5, thickness=0.125, hole_diameter=0.375)
    assert 8 * geometry_factors(body, 0.02, 0.08)[0] * np.sqrt(np.pi * 0.02) == pytest.approx(5.49, abs=0.005)


def test_a_compact_specimen_and_a_table():
    assert si.compact_intensity(25.0, 50, 10) == pytest.approx(
        9.659e-3 / 0.01 / np.sqrt(0.05), rel=1e-4
    )  # f(0.5) = 9.659
    table = np.array([[1.0, 3], [2, 1]])
    assert geometry_factors(FactorTable(table=table), [0.5, 2, 9], [0.5, 2, 9])[1] == pytest.approx([2, 1.5, 1])
    assert FactorTable(table=table).outside_range(0, np.array([2, 9]))["sizes from 1 to 3 mm"].tolist() == [0, 1]


def test_growth_laws():
    closure = [opening_ratio(ratio, 2.0, 0.3) for ratio in (0.0, 0.5, -1.0)]
    assert closure == pytest.approx([0.32566, 0.54807, 0.24376], abs=1e-5)
    assert growth_rate(Law(Walker(C=1e-8, m=3.0, gamma=0.5)), 10, 0.5) == pytest.approx(2.8284e-5, rel=1e-4)
    assert growth_rate(STEEL, 2 * 6.824, -1, 0.387, 169.2) == pytest.approx(2.8309e-6, rel=3e-4)
    sheet = Nasgro(threshold_positive=1.21, threshold_negative=0.1)
    thresholds = [sheet.long_crack_threshold(1.34059, ratio) * np.sqrt(10 / 10.0381) for ratio in (0.7, 0.1, -0.5)]
    assert thresholds == pytest.approx([1.6700, 2.9202, 4.4423], abs=1e-4)
    assert [growth_rate(PARIS, 20, ratio) for ratio in (-1, 2)] == pytest.approx([8e-5, 0])
    assert growth_rate(PARIS._replace(ignores_compression=True), 20, -1) == pytest.approx(1e-5)
    table = Law(RateTable(table=np.array([[5, 10, 20], [1e-6, 1e-5, 4e-5]])))
    assert [growth_rate(table, k, 0) for k in (2.5, 10, 15, 40)] == pytest.approx([1e-7, 1e-5, 2.25e-5, 1.6e-4])


def test_the_failure_diagram_of_the_shaft():
    for plateau, line, plate in (
        (0.0, [0.9406, 0.8368, 0.7055, 0.3641], 32.00),
        (1.0, [0.9428, 0.8704, 0.7825, 0.4039], 32.06),
    ):
        diagram = SHAFT._replace(plateau=plateau)
        assert [diagram_line(diagram, ratio) for ratio in (0.5, 0.8, 1.0, 1.05)] == pytest.approx(line, abs=1e-4)
        assert critical_sizes(CentreCrack(width=295.31), diagram) == pytest.approx(plate, abs=0.005)
    tube = Tube(thickness=8.0, bending=1.0, outer_diameter=196)
    assert collapse_ratio(SHAFT) == pytest.approx(1.06727, abs=1e-5)
    assert 328.03 * si.stresses(si.solved(tube), 32.0, 32.0)[2] / 972.2 == pytest.approx(0.4404, abs=1e-4)
    assert critical_sizes(tube, SHAFT._replace(stress=315.2)) == pytest.approx(27.9, abs=0.1)


def test_a_tough_plate_collapses():
    diagram = Diagram(300.0, 1e4, 400.0, 600.0, 2e5)
    plate = replace(crack(CentreCrack(width=100), limits=Limits()), diagram=diagram)
    assert np.exp(plate.history()[1][-1, 2]) == pytest.approx(50 * (1 - 300 / 500), rel=1e-5)


def test_paris_closed_forms():
    life, sizes = crack().grow(0.35)
    assert life == pytest.approx(1_029_705, rel=1e-5)
    assert np.exp(sizes[1]) == pytest.approx((1 - SHARES_OF_LIFE * (1 - (360 / np.pi) ** -0.5)) ** -2, rel=3e-4)
    assert crack(highs=[500], lows=[400]).grow()[0] == pytest.approx(605_300, rel=1e-4)
    assert crack(cycles=[1.5], limits=Limits(size=1.3275)).grow()[0] == pytest.approx(100_000, rel=2e-4)
    assert crack(highs=[-10], lows=[-200]).grow()[0] == np.inf
    assert crack(a=200.0).grow()[0] == 0
    assert np.isnan(crack(a=np.nan).grow()[0])


@pytest.mark.parametrize("margin", [1e-4, 0.1])
def test_a_crack_just_above_the_threshold(margin):
    law = STEEL._replace(equation=LONG_CRACKS)
    start = 1000 / np.pi * (LONG_CRACKS.long_crack_threshold(2.516, 0.0) * (1 + margin) / 100) ** 2
    exact = integrate.quad(
        lambda a: 1 / growth_rate(law, 100 * np.sqrt(np.pi * a / 1000), 0, a, 60), start, 360 / np.pi
    )[0]
    assert crack(law=law, a=start).grow(0.35)[0] == pytest.approx(exact, rel=1e-3)
    assert crack(law=law, a=0.8 * start).grow()[0] == np.inf


@pytest.mark.parametrize(
    "body",
    [
        SurfaceCrack(width=200, thickness=10, bending=0.4),
        HoleCorner(width=100, thickness=6, hole_diameter=10),
        HoleSurface(width=100, thickness=8, hole_diameter=6),
    ],
)
def test_two_tips_against_scipy_and_cycle_by_cycle(body):
    def rates(_, sizes):
        a, c = np.clip(sizes, 0.5, [body.through_depth(), np.inf])  # a trial step may go anywhere
        root = np.sqrt(np.pi / 1000 * (a if a < body.through_depth() else c))
        return 1e-8 * (np.array(geometry_factors(body, a, c)) * root) ** 3 * (3 * 200.0**3 + 40 * 80.0**3)

    def critical(_, sizes):
        return sizes[1] - 25

    critical.terminal = True
    exact = integrate.solve_ivp(rates, (0, 1e6), [0.5, 0.5], events=critical, rtol=1e-8).t_events[0][0]
    cracks = crack(body, limits=Limits(size=25.0), a=0.5, highs=[200, 80], lows=[0, 0], cycles=[3, 40])
    assert cracks.grow(0.35)[0] == pytest.approx(exact, rel=1e-3)
    for orders in ([[0, 1]], [[1, 0, 1, 1], [1, 1, 1, 0]]):
        assert replace(cracks, orders=np.array(orders)).grow()[0] == pytest.approx(exact, rel=2e-3)


def test_order_matters_in_a_long_mission():
    cracks = crack(highs=[100, 400], lows=[0, 0], cycles=[9e5, 1])
    large_last, large_first = (replace(cracks, orders=np.array([order])).grow()[0] for order in ([0, 1], [1, 0]))
    assert (large_last, large_first) == pytest.approx((1, 1), rel=2e-6)  # the large cycle breaks it when it next comes
    assert cracks.grow()[0] < 0.8


def test_rates_match_nasgros_own_output():
    rows = pd.read_csv(reference("data/shaft/nasgro_history_standard.csv")).dropna(subset="dc/dN")
    delta_k = rows["dKeff(c)"] / rows["dKeff/dK(c)"]
    ours = [growth_rate(STEEL, k, -1, c, limit) for k, c, limit in zip(delta_k, rows.c, rows["Kc(c)"], strict=True)]
    assert ours == pytest.approx(rows["dc/dN"].to_numpy(), rel=2e-3)


@pytest.mark.parametrize("m", [1.5, 2.0, 3.7])
@pytest.mark.parametrize(
    ("toughness", "size", "first"), [(60, np.inf, 1), (60, 20, 1), (np.inf, 50, 0.1), (60, 20, 25)]
)
def test_the_closed_form_is_the_integration(m, toughness, size, first):
    loads = np.array([150.0, 90, -10]), np.array([0.0, 40, -80]), np.array([3, 100.5, 7])
    law = Law(Walker(C=1e-8, m=m, gamma=0.6))
    cracks = Cracks(InfinitePlate(), law, Limits(toughness, size), first, first, *loads)
    assert cracks.grow(with_sizes=False)[0] == pytest.approx(cracks.history()[0], rel=1e-6)
