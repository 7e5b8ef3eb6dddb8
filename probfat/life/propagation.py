"""Failure probability against life, from a user's own life function."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from probfat import formatting, progress, units
from probfat.errors import InputError, Problems, located
from probfat.inference.fitting import checked_seed
from probfat.life.clock import Clock
from probfat.life.curve import LifeCurve
from probfat.life.function_model import FunctionModel, FunctionOfInputs, InvalidLives
from probfat.life.inputs import Point
from probfat.life.part import Part
from probfat.life.question import Question
from probfat.life.target import Target
from probfat.settings import Number, as_number, as_uncertain, stated_units
from probfat.uncertainty.accuracy import NEGLIGIBLE

_TRIAL_PARTS = 512
_MOST_INVALID = 1e-9
_REMEDY = "Return 0 for a part that fails at once, and np.inf for one that never fails; or narrow the distributions."


def propagate(
    life: Callable[..., Any],
    inputs: Mapping[str, Any],
    *,
    life_unit: str = "cycles",
    margin: Callable[..., Any] | None = None,
    count: int = 1,
    survived: float | str | None = None,
    target: Mapping[str, Any] | Target | None = None,
    seed: int | None = None,
) -> LifeCurve:
    """Failure probability against life, for any function that gives one part's life.

    Parameters
    ----------
    life : function
        It takes the inputs by name, as arrays, and returns a life for each element. Infinity means that the part never
        fails. It is called on about a million parts, far into the tails.
    inputs : dict
        For each argument a number, a `Distribution` or a variable of a `Posterior`. One that has a unit reaches the
        function in mm, MPa, MPa m^0.5, kN or s. Distributions are independent, even if one object is given twice.
    life_unit : str
        What the function counts life in, such as "h" or "flights".
    margin : function, optional
        Of the same inputs: smooth, and negative where life is finite. It guides the search where most parts never fail.
    count : int
        The number of like parts, of which the first failure counts.
    survived : float or str, optional
        Service so far without failure, in `life_unit`.
    target : dict, optional
        A `probability`, a `life`, or both. The integration is finest there, and the report gives a verdict.
    seed : int, optional
        Fixes every random number.

    Returns
    -------
    LifeCurve

    Examples
    --------
    >>> stress = probfat.Distribution("lognormal", median=300, log_sd=0.1)
    >>> curve = probfat.propagate(lambda s, c: c / s**3, {"s": stress, "c": 2.7e13})
    >>> curve.life_at(1e-9)
    165,400
    """
    numbers, converted = _numbers(inputs)
    with located("life_unit"):
        clock = Clock.without_missions(life_unit)
    guide = None if margin is None else FunctionOfInputs("margin", margin, numbers)
    model, seed = FunctionModel(FunctionOfInputs("life", life, numbers), guide, clock), checked_seed(seed)
    question = Question.of_call(clock, Part(count=count, survived=survived), target)
    _try_out(model, seed)
    with progress.step("Computing failure probabilities"):
        curve = question.curve(model, seed)
        curve.assumptions = model.inputs.assumptions()
        curve.warnings += [*converted, *model.inputs.warnings()]
        if model.invalid:
            _judge_invalid_lives(curve, model, seed)
    return curve


def _numbers(inputs: Any) -> tuple[dict[str, Number], list[str]]:
    """In internal units, with a warning for each that was converted."""
    if not isinstance(inputs, Mapping) or not inputs:
        raise InputError('inputs: must be a dict with an entry for each argument of the function, such as {"a0": 0.5}.')
    numbers, converted, problems = {}, [], Problems()
    for name, given in inputs.items():
        with problems.collect(f'inputs["{name}"]'):
            value = as_uncertain(given) if isinstance(given, Mapping) else given
            stated = [unit for unit in stated_units(value) if unit != "%"]
            if (kind := units.kind_of(stated[0]) if stated else None) is None and stated:
                raise InputError(f'"{stated[0]}" is not a unit that probfat converts. Give plain numbers.')
            numbers[name] = as_number(kind, False, value)
            if kind and any(units.scale(unit, kind) != 1 for unit in stated):
                converted.append(
                    f"{name} was given in {stated[0]}, and reaches the function in {units.INTERNAL_UNITS[kind]}. If "
                    "the function expects another unit, give plain numbers."
                )
    problems.raise_any()
    return numbers, converted


def _try_out(model: FunctionModel, seed: int) -> None:
    """On ordinary parts, so that a plain mistake shows at once."""
    point = model.inputs.point(model.inputs.space(seed).bulk(np.random.default_rng(seed), _TRIAL_PARTS).values)
    point = point if model.inputs.distributions else Point()
    for function in filter(None, (model.life, model.guide)):
        function.require_elementwise(point)
    if example := model.first_invalid(point):
        raise InputError(f"life: the function returned {example}. {_REMEDY}")


def _judge_invalid_lives(curve: LifeCurve, model: FunctionModel, seed: int) -> None:
    """The search goes far beyond any real part, so a formula may break down there without harm."""
    question = Question(life=1.0)
    (invalid,) = question.curves(
        [InvalidLives(model.life, None, model.clock)], seed, replace(question.goal, span=None, is_polished=False)
    )
    chance, example = invalid.predictive_probability(1.0), model.invalid[0]
    if chance > NEGLIGIBLE / 1e3:
        example = model.first_invalid(model.inputs.point(invalid.integral.failing_parts(0.0, 4, 2)[0])) or example
    finding = f"the function returned {example}, and gives no life with probability {formatting.probability(chance)}."
    if chance > _MOST_INVALID:
        raise InputError(f"life: {finding} {_REMEDY}")
    sentences = curve.warnings if chance * curve.count > NEGLIGIBLE else curve.assumptions
    sentences.append(f"Far in the tail {finding} Such parts were taken to fail at once.")
