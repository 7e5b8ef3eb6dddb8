"""Stress intensity, growth, fracture and inspection."""

import math

import numpy as np
from scipy import optimize, special

from probfat.mechanics.fracture import Diagram, critical_sizes
from probfat.mechanics.geometries import centre_crack, edge_crack, hole_surface, tube
from probfat.mechanics.growth_laws import growth_rate
from probfat.mechanics.laws.equation import Law
from probfat.mechanics.laws.nasgro import Nasgro
from probfat.mechanics.stress_intensity import geometry_factors
from probfat.studies.validation.case import Area, Difference
from probfat.studies.validation.cases.common import PARIS, SCORES, WEIGHTS, assessed, lognormal, paris_life

case = Area("Damage tolerance")
_SHAFT = Diagram(328.03, 112.1, 972.2, 1103.0, 210000.0)


@case("Paris's law: cycles from 1 mm to fracture", "Closed form", 1e-4)
def _paris(seed: int) -> tuple[float, float]:
    result = assessed(
        "damage-tolerance",
        seed,
        crack={"geometry": "infinite-plate", "initial_size": "1 mm"},
        growth=PARIS,
        material={"toughness": "60 MPa m^0.5"},
        loading={"segments": [{"range": "100 MPa", "ratio": 0}]},
    )
    return paris_life(1, 1000 * 0.6**2 / math.pi, 100), result.curve.median_life


@case("NASGRO equation: mm a cycle in 4340 steel near the threshold", "Rigatos, the output of NASGRO", 1e-3)
def _nasgro(_: int) -> tuple[float, float]:
    steel = Nasgro(C=3.348e-8, n=2.7, p=0.25, q=0.25, constraint=2.5, stress_to_flow=0.3)
    law = Law(steel.having(threshold_negative=0.1, threshold_intrinsic_size=0.0381), threshold=2.516)
    return 2.8309e-6, growth_rate(law, 2 * 6.824, -1, 0.387, 169.2)


@case("Edge crack: geometry factor at half the width", "The Gross and Srawley polynomial", 1e-3)
def _edge(_: int) -> tuple[float, float]:
    polynomial = np.polyval([30.39, -21.72, 10.55, -0.231, 1.12], 0.5)
    return float(polynomial), float(geometry_factors(edge_crack.EdgeCrack(width=100), 50, 50)[1])


@case(
    "Crack in a bore: geometry factor at the bore, 0.39 mm deep",
    "Rigatos, the output of NASGRO",
    0.06,
    Difference(
        1.877,
        "probfat uses Newman and Raju's solution, and NASGRO its own. The gap grows to 24% for deep cracks, and "
        "shortens the shaft's growth life by about a fifth. Its cause is not established.",
    ),
)
def _bore(_: int) -> tuple[float, float]:
    bore = hole_surface.HoleSurface(width=100, thickness=8, hole_diameter=6)
    return 1.877, float(geometry_factors(bore, 0.389, 0.387)[0])


@case("Failure diagram: critical half-length in a plate, in mm", "Rigatos, part 2", 2e-3)
def _plate(_: int) -> tuple[float, float]:
    return 32.012, float(critical_sizes(centre_crack.CentreCrack(width=295.31), _SHAFT))


@case(
    "Failure diagram: critical half-length in a bent tube, in mm",
    "Zahoor's factor and the option 1 line, solved directly",
    2e-3,
    Difference(93.994, "Rigatos takes a geometry factor of 0.53 where bending of the whole tube gives 1.19: unsafe."),
)
def _tube(_: int) -> tuple[float, float]:
    def excess(size: float) -> float:
        angle, share = size / 94, size / 94 / math.pi
        factor = 1 + (0.4 * 94 / 8 - 3) ** 0.25 * (4.5967 * share**1.5 + 2.6422 * share**4.24)
        rest = math.pi - angle
        load = math.pi * 315.2 / (rest - 2 * math.sin(angle) ** 2 / rest - math.sin(2 * angle) / 2) / 972.2
        line = (0.3 + 0.7 * math.exp(-210 / 972.2 * load**6)) / math.sqrt(1 + load**2 / 2)
        return 315.2 * factor * math.sqrt(math.pi * size / 1000) / 112.1 - line

    bent = tube.Tube(outer_diameter=196, thickness=8, bending=1)
    return optimize.brentq(excess, 1, 90), float(critical_sizes(bent, _SHAFT._replace(stress=315.2)))


@case("Inspections: risk by 200,000 cycles after two of them", "Quadrature over the initial size", 0.01)
def _inspected(seed: int) -> tuple[float, float]:
    start = 0.5 * np.exp(0.6 * SCORES)
    life = paris_life(start, 25, 150)
    risk = 1.0 * (life < 2e5)
    for time in (6e4, 12e4):
        size = np.maximum(start**-0.5 - time / paris_life(1, np.inf, 150), 1e-9) ** -2
        risk *= np.where(life > time, 1 - 0.9 * special.ndtr(np.log(size / 3) / 0.4), 1)
    pod = {"median": "3 mm", "log_sd": 0.4, "against": "half-length"}
    result = assessed(
        "damage-tolerance",
        seed,
        crack={"geometry": "infinite-plate", "initial_size": lognormal("0.5 mm", 0.6), "critical_size": "25 mm"},
        growth=PARIS,
        loading={"segments": [{"range": "150 MPa", "ratio": 0}]},
        inspections=[{"at": ["60000 cycles", "120000 cycles"], "coverage": 0.9, "pod": pod}],
        target={"life": 2e5},
    )
    return WEIGHTS @ risk, result.probability_at_target


@case("Anomalies: risk of 40 holes in a titanium ring", "FAA AC 33.70-2: it accepts 2.58e-4 to 3.22e-4", 0.11)
def _ring(seed: int) -> tuple[float, float]:
    hole = {"geometry": "hole-surface", "thickness": "25.4 mm", "hole_diameter": "12.7 mm", "width": "125 mm"}
    result = assessed(
        "damage-tolerance",
        seed,
        crack=hole | {"anomalies": "ac-33.70-2"},
        growth=PARIS | {"C": 9.25e-13, "m": 3.87},
        material={"toughness": "64.5 MPa m^0.5"},
        loading={"segments": [{"max": "319.24 MPa", "min": "0 MPa"}]},
        part={"count": 40},
        target={"life": 2e4},
    )
    return 2.9e-4, result.probability_at_target
