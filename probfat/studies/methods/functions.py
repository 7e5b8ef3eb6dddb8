"""The life methods as Python functions. Each states its arguments as a study, and runs that."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias

from probfat.errors import InputError, suggest
from probfat.inference.fitting import checked_seed
from probfat.life.loads.loading import Loading
from probfat.life.part import Material, Part
from probfat.numerics.blas import one_blas_thread
from probfat.settings import KeyedError, under_key
from probfat.studies.methods.registry import method_of
from probfat.studies.overrides import with_values
from probfat.studies.study_file import flattened
from probfat.studies.tables.stand_ins import keys_for, table_from

if TYPE_CHECKING:
    from os import PathLike

    from pandas import DataFrame

    from probfat.inference.fit import Fit
    from probfat.life.cracks.crack import Crack
    from probfat.life.cracks.failure_diagram import FailureDiagram
    from probfat.life.curve import LifeCurve
    from probfat.life.initiation.gradients import StressGradient
    from probfat.life.stress_life.sn_curve import SNCurve
    from probfat.studies.scan import Scan
    from probfat.studies.tables.cell_tables import RoughnessCalibration, RoughnessCells, UltrasonicCalibration
    from probfat.studies.tables.crack_tables import GrowthLaw, Inspection
    from probfat.studies.tables.curve_tables import StrainLifeCurve
    from probfat.studies.tables.notch_tables import Notches, NotchSensitivity

    Keys: TypeAlias = Mapping[str, Any]
    ForModel: TypeAlias = Keys | Fit | DataFrame | str | PathLike[str]
    ForSurface: TypeAlias = Keys | Scan | DataFrame | str | PathLike[str]

_LIVES = re.compile(r"part\.survived|target\.life|inspections\[\d+\]\.(at|every|first)")
_RARE_KEYS = ("part", "title", "overlay")


def damage_tolerance(
    crack: Crack | Keys,
    law: GrowthLaw | ForModel,
    loading: Loading | Keys,
    *,
    inspections: Sequence[Inspection | Keys] = (),
    material: Material | Keys | None = None,
    failure_diagram: FailureDiagram | Keys | None = None,
    target: Keys | None = None,
    seed: int | None = None,
    **keys: Any,
) -> LifeCurve:
    """The probability of fracture against life, for a part that may hold a crack.

    It gives the same numbers as a study file with `method = "damage-tolerance"`. A dict of keys may stand for any
    object. A life is text with its unit, or a number in the loading's unit of life.

    Parameters
    ----------
    crack : Crack
        Where the crack is, how it starts, and how large it may get.
    law : GrowthLaw or Fit
        How fast it grows. Messages call it `growth`, as a study does.
    loading : Loading
        One mission, which repeats until the part fails.
    inspections : list of Inspection
        One for each method or schedule. A part whose crack is found leaves service.
    material : Material, optional
        Its toughness ends the life, unless the crack has a critical size.
    failure_diagram : FailureDiagram, optional
        Also ends the life where the crack leaves the failure assessment diagram.
    target : dict, optional
        A `probability`, a `life` or both, at which the curve is made most accurate. `"auto"` in an inspection
        needs both.
    seed : int, optional
        Fixes every random number; 1 unless given.
    **keys
        The keys of the part (`count`, `survived`, `area`) and of the material (`toughness` ...), and a study's
        `title` and `overlay` for the report.

    Returns
    -------
    LifeCurve
        With the inspections. `variants["uninspected"]` is without them, and `details` has the
        `inspection_interval` that `every="auto"` found.

    Examples
    --------
    >>> flaw = probfat.Distribution("lognormal", median="0.5 mm", log_sd=0.6)
    >>> crack = probfat.Crack(geometry="infinite-plate", initial_size=flaw, critical_size="25 mm")
    >>> law = probfat.GrowthLaw(law="paris", C=1e-11, m=3, rate_unit="m", k_unit="MPa m^0.5")
    >>> loading = probfat.Loading(segments=[{"range": "150 MPa", "ratio": 0}])
    >>> pod = probfat.PODCurve(median="3 mm", log_sd=0.4, against="half-length")
    >>> twice = probfat.Inspection(at=[60_000, 120_000], pod=pod, coverage=0.9)
    >>> curve = probfat.damage_tolerance(crack, law, loading, inspections=[twice])
    >>> f"{curve.probability_at(200_000):.1e}"
    '1.6e-03'
    """
    tables = {"crack": crack, "growth": law, "loading": loading, "inspections": inspections, "material": material}
    return _curve("damage-tolerance", keys, **tables, failure_diagram=failure_diagram, target=target, seed=seed)


def corrosion_life(
    loading: Loading | Keys,
    *,
    sn: SNCurve | ForModel | None = None,
    strain_life: StrainLifeCurve | ForModel | None = None,
    notches: Notches | ForSurface | None = None,
    notch_sensitivity: NotchSensitivity | ForModel | None = None,
    cells: RoughnessCells | ForSurface | None = None,
    roughness: RoughnessCalibration | ForModel | None = None,
    ultrasonic: UltrasonicCalibration | ForModel | None = None,
    gradients: Sequence[StressGradient | Keys] = (),
    material: Material | Keys | None = None,
    target: Keys | None = None,
    seed: int | None = None,
    **keys: Any,
) -> LifeCurve:
    """The probability of a first crack against life, for a pitted, rough or smooth surface.

    It gives the same numbers as a study file with `method = "corrosion"`, whose tables are its keywords. A dict of
    keys may stand for any object. For a model, so may its `Fit`, its tests, or the name of a library entry.

    Parameters
    ----------
    loading : Loading
        One mission, which repeats until the part cracks.
    sn : SNCurve or Fit, optional
        The plain material's curve. Give it or `strain_life`. To add `coupon_area`, give a dict.
    strain_life : StrainLifeCurve or Fit, optional
        The plain material's strain-life curve.
    notches : Notches, Scan, DataFrame or file, optional
        The pits or notches. They need `notch_sensitivity`.
    notch_sensitivity : NotchSensitivity or Fit, optional
        How much of a notch's Kt counts in fatigue.
    cells : RoughnessCells, Scan, DataFrame or file, optional
        Instead of notches, the roughness of the surface's cells. They need `roughness`.
    roughness : RoughnessCalibration or Fit, optional
        Kf against optical roughness.
    ultrasonic : UltrasonicCalibration or Fit, optional
        For cells that were measured by ultrasound.
    gradients : list of StressGradient
        A map of the stress over the surface, for each load case.
    material : Material, optional
        For mean-stress rules, and the check that the section stays elastic.
    target : dict, optional
        A `probability`, a `life` or both, at which the curve is made most accurate and the sites are ranked.
    seed : int, optional
        Fixes every random number; 1 unless given.
    **keys
        The keys of the part (`count`, `survived`, `area`, `kt` ...) and of the material (`ultimate` ...), and a
        study's `title` and `overlay` for the report. A life is text, or a number in the loading's unit of life.

    Returns
    -------
    LifeCurve
        Its `spots` are the notches or cells, by their share of the risk.

    References
    ----------
    Rusk, Hoppe, Braisted and Powar, Modeling and Prediction of Corrosion-Fatigue Failures in AF1410 Steel Test
    Specimens, 2009.

    Examples
    --------
    >>> loading = probfat.Loading(segments=[{"amplitude": "300 MPa"}])
    >>> sn = probfat.SNCurve(model="basquin", unit="MPa", beta0=66.292, beta1=-8.496, sigma=0.18)
    >>> pits = probfat.Notches(file={"kt": [2.0, 1.2], "radius [mm]": [0.1, 0.3]})
    >>> sensitivity = probfat.NotchSensitivity(alpha="0.1 mm")
    >>> curve = probfat.corrosion_life(loading, sn=sn, notches=pits, notch_sensitivity=sensitivity)
    >>> curve.spots["kf"].round(2), round(curve.median_life, -5)
    (array([1.5 , 1.15]), 1800000.0)
    """
    return _curve("corrosion", **locals())


def total_life(
    crack: Crack | Keys,
    law: GrowthLaw | ForModel,
    loading: Loading | Keys,
    *,
    sn: SNCurve | ForModel | None = None,
    strain_life: StrainLifeCurve | ForModel | None = None,
    notches: Notches | ForSurface | None = None,
    notch_sensitivity: NotchSensitivity | ForModel | None = None,
    cells: RoughnessCells | ForSurface | None = None,
    roughness: RoughnessCalibration | ForModel | None = None,
    ultrasonic: UltrasonicCalibration | ForModel | None = None,
    gradients: Sequence[StressGradient | Keys] = (),
    initiation: Keys | None = None,
    inspections: Sequence[Inspection | Keys] = (),
    material: Material | Keys | None = None,
    failure_diagram: FailureDiagram | Keys | None = None,
    target: Keys | None = None,
    seed: int | None = None,
    **keys: Any,
) -> LifeCurve:
    """The probability of fracture against life, for a part in which a crack first forms and then grows.

    It gives the same numbers as a study file with `method = "total-life"`.

    Parameters
    ----------
    crack, law, loading, inspections, material, failure_diagram, target, seed
        As in `damage_tolerance`. The crack's `initial_size` is the one at which initiation ends.
    sn, strain_life, notches, notch_sensitivity, cells, roughness, ultrasonic, gradients
        As in `corrosion_life`. Without notches or cells the part is smooth.
    initiation : dict, optional
        `ends_at_crack`, whether the curve's lives end at that crack and not at fracture; and `correlation`, from -1
        to 1, between the lives in initiation and in growth.
    **keys
        The keys of the part and of the material, as in `corrosion_life`.

    Returns
    -------
    LifeCurve
        With the inspections. Its `variants` are "initiation" and "uninspected".

    Examples
    --------
    >>> crack = probfat.Crack(geometry="infinite-plate", initial_size="0.25 mm", critical_size="25 mm")
    >>> law = probfat.GrowthLaw(law="paris", C=1e-11, m=3, rate_unit="m", k_unit="MPa m^0.5")
    >>> loading = probfat.Loading(segments=[{"range": "300 MPa", "ratio": 0}])
    >>> sn = probfat.SNCurve(model="basquin", unit="MPa", ratio=0, beta0=40, beta1=-5.5, sigma=0.3)
    >>> curve = probfat.total_life(crack, law, loading, sn=sn, initiation={"ends_at_crack": True})
    >>> [int(round(life, -4)) for life in (curve.variants["initiation"].median_life, curve.median_life)]
    [250000, 330000]
    """
    return _curve("total-life", **{"growth" if name == "law" else name: value for name, value in locals().items()})


def _curve(method: str, keys: dict[str, Any], **tables: Any) -> LifeCurve:
    content = {"method": method, **tables} | {key: keys.pop(key, None) for key in _RARE_KEYS}
    known = [*("law" if name == "growth" else name for name in tables), *_RARE_KEYS]
    for name, kind in (("material", Material), ("part", Part)):
        known += kind.model_fields
        if loose := {key: keys.pop(key) for key in list(keys) if key in kind.model_fields}:
            with under_key(name):
                stated = {} if content[name] is None else keys_for(kind, content[name])
            if twice := stated.keys() & loose.keys():
                raise KeyedError(*((key, f"is also given in {name}. Keep one.") for key in sorted(twice)))
            content[name] = stated | loose
    if keys:
        raise KeyedError(*((key, f"is not a known argument. {suggest(key, known)}") for key in keys))
    content = {name: value for name, value in content.items() if value is not None}
    with suppress(InputError):  # the study reports it, with everything else that is wrong
        content["loading"] = table_from(Loading, content.get("loading"))
        unit = content["loading"].clock.unit
        lives = {key: _with_unit(value, unit) for key, value in flattened(content).items() if _LIVES.fullmatch(key)}
        content = with_values(content, lives)
    with one_blas_thread():
        study = method_of(content).checked(content, takes_names=True)
        return study.curve(checked_seed(study.seed))


def _with_unit(life: Any, unit: str) -> Any:
    """A study file asks for the unit of every life. In Python a number is in the curve's unit."""
    life = life.tolist() if hasattr(life, "tolist") else life
    if isinstance(life, list | tuple | range):
        return [_with_unit(each, unit) for each in life]
    return f"{life:.15g} {unit}" if isinstance(life, Real) and not isinstance(life, bool) else life
