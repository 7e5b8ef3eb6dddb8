"""The Python interface that users are promised: `probfat.__all__`, and these members of its classes and results."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import MISSING, dataclass, fields, is_dataclass
from importlib import import_module
from typing import Any

import probfat
from probfat.inference.model import Model
from probfat.settings import Settings

# Results are made by probfat, so their constructors are no promise.
RESULTS = {
    "inference.fit.Fit": "model parameters converged warnings is_posterior record groups save to_dict to_datatree plot",
    "calibration.sn.fit.SNFit": "failure_probability life_quantile strength_quantile design_life design_strength "
    "design_curve engineering_terms simulate plot",
    "calibration.pod.fit.PodFit": "probability_of_detection",
    "life.curve.LifeCurve": "life_unit median_life details variants spots assumptions warnings life_at probability_at "
    "hazard_at to_dataset plot",
    "studies.results.assessment.Assessment": "curve fits inputs life_at_target probability_at_target verdict "
    "meets_target converged warnings headline to_dict",
    "studies.results.quantile_assessment.QuantileAssessment": "life_at_target probability_at_target verdict "
    "meets_target converged warnings median_life headline to_dict",
    "studies.results.maintenance_plan.MaintenancePlan": "converged warnings components headline to_dict",
    "studies.scan.Scan": "heights kt sq kt_max notches cells warnings",
    "studies.fleet.result.Fleet": "any_failure expected_failures failed converged warnings ranking to_dict",
    "studies.sensitivity.drivers.Drivers": "warnings factors to_dict",
    "studies.sensitivity.sweep.Sweeps": "warnings to_dict",
    "studies.validation.comparison.Comparison": "passed warnings to_dict",
    "studies.validation.suite.Suite": "passed warnings to_dict",
    "mechanics.rainflow.Cycles": "ranges means counts",
}
_MEMBERS = {
    "Estimate": "estimate lower upper",
    "Posterior": "values weights quantity to_dataset",
    "StrengthCurve": "life strength life_form from_life_form",
    "SNCurve": "strength_form",
    "SNShape": "anchors from_priors warnings",
    "CrackGeometry": "factor longest_crack reference_stress outside_range",
    "GrowthEquation": "rate",
    "RandomFatigueLimitLife": "dist",
}
MODEL_MEMBERS = "fit fit_mle build default_priors"


@dataclass(frozen=True)
class Name:
    """`arguments` is None for what is not called; `members` are a class's own."""

    name: str
    thing: Any
    arguments: list[str] | None
    members: list["Name"]

    @property
    def call(self) -> str:
        return self.name if self.arguments is None else f"{self.name}({', '.join(self.arguments)})"

    @property
    def text(self) -> str:
        return inspect.getdoc(self.thing) or "" if self.thing else ""


def exported() -> Iterator[Name]:
    made_by_probfat = {path.rpartition(".")[2] for path in RESULTS}
    for name in probfat.__all__:
        thing = getattr(probfat, name)
        if name == "__version__" or name in made_by_probfat:
            continue
        is_raised = isinstance(thing, type) and issubclass(thing, BaseException)
        members = MODEL_MEMBERS * is_model(thing) + " " + _MEMBERS.get(name, "")
        yield Name(name, thing, None if is_raised else _arguments(thing), members_of(thing, members))


def results() -> Iterator[Name]:
    for path, members in RESULTS.items():
        module, _, name = path.rpartition(".")
        kind = getattr(import_module(f"probfat.{module}"), name)
        yield Name(name, kind, None, members_of(kind, members))


def is_model(thing: Any) -> bool:
    return isinstance(thing, type) and issubclass(thing, Model)


def members_of(kind: type, names: str) -> list[Name]:
    found = []
    for name in names.split():
        member = getattr(kind, name, None)
        if inspect.isroutine(member) and callable(member):
            found.append(Name(name, member, _arguments(member), []))
        elif member is not None or _is_attribute(kind, name):
            found.append(Name(name, None, None, []))
        else:
            raise AttributeError(f"{kind.__name__} has lost {name}.")
    return found


def _is_attribute(kind: type, name: str) -> bool:
    return name in inspect.get_annotations(kind) or f"self.{name}" in inspect.getsource(kind)


def _arguments(thing: Callable[..., Any]) -> list[str]:
    """Without annotations, whose text differs between Python's versions."""
    if isinstance(thing, type) and issubclass(thing, Settings):
        return ["*", *(name + "=..." * (not field.is_required()) for name, field in thing.model_fields.items())]
    made = {field.name: field.default_factory for field in fields(thing)} if is_dataclass(thing) else {}
    plain = [
        parameter.replace(
            annotation=parameter.empty,
            default=parameter.default if made.get(name, MISSING) is MISSING else made[name](),
        )
        for name, parameter in inspect.signature(thing).parameters.items()
        if name != "self"
    ]
    text = str(inspect.Signature(plain))[1:-1]
    return text.split(", ") if text else []
