"""From the parts' records to the fleet's result."""

import math
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from probfat import formatting
from probfat.estimate import Estimate
from probfat.formatting import counted, listed, number, percent
from probfat.studies.fleet.common_draws import CommonDraws
from probfat.studies.fleet.part_risk import PartRisk
from probfat.studies.fleet.remarks import Remarks
from probfat.studies.fleet.result import Fleet, Ranked
from probfat.studies.fleet.totals import Service, Totals
from probfat.uncertainty.accuracy import MET, NEGLIGIBLE, Accuracy

_NOTABLE_CHANGE = 0.1
_MOST_ERROR = 0.1


def ranked_fleet(
    risks: Callable[[], Iterator[tuple[str, PartRisk]]],
    draws: CommonDraws,
    assumptions: Sequence[str] = (),
    warnings: Sequence[str] = (),
    **about: Any,
) -> Fleet:
    """`risks` gives each part with its name, and is read twice: every part's service bears on every other's risk.

    `about` are the fields of a `Fleet` that do not follow from its parts.
    """
    service = Service.of((risk for _, risk in risks()), draws)
    totals, warned, assumed = Totals(draws, service), Remarks(), Remarks()
    users: Counter[tuple[str, str]] = Counter()
    parts, converged, has_counts = [], True, False
    for name, risk in risks():
        chance, error = totals.add(risk) if risk.life else (Estimate(math.nan), math.nan)
        parts.append(_ranked(name, risk, chance, error))
        warned.add(name, _place(parts[-1]), risk.warnings)
        assumed.add(name, _place(parts[-1]), risk.assumptions)
        users.update(risk.unknowns.items())
        converged, has_counts = converged and risk.converged, has_counts or risk.count > 1
    parts.sort(key=_place)
    shared: Counter[str] = Counter()
    for (_, key), count in users.items():
        shared[key] += count if count > 1 else 0
    (expected, one), (anything, other) = (
        (totals.expected_failures(), totals.any_failure()) if totals.parts else ((None, 0.0), (None, 0.0))
    )
    errors = {"expected_failures": one, "any_failure": other}
    of_totals = _assumptions(+shared, users, any(part.survived for part in parts) and service.is_used, has_counts)
    return Fleet(
        parts=parts,
        expected_failures=expected,
        any_failure=anything,
        expected_alone=totals.expected_alone if totals.parts else None,
        errors=errors,
        shared=dict(+shared),
        converged=converged,
        seed=draws.seed,
        assumptions=[*assumptions, *(of_totals if totals.parts else []), *assumed.sentences(len(parts))],
        warnings=[*warnings, *_warnings(parts, totals, service, errors), *warned.sentences(len(parts))],
        **about,
    )


def _ranked(name: str, risk: PartRisk, chance: Estimate, error: float) -> Ranked:
    target = risk.target_probability
    verdict = Accuracy(chance, error, bound=risk.bound).verdict(target) if target and risk.life else None
    return Ranked(
        name,
        float(chance),
        chance.lower,
        chance.upper,
        risk.probability,
        error,
        target or math.nan,
        None if verdict is None else verdict == MET,
        risk.life_at_target,
        risk.survived,
        risk.life or math.nan,
        sys.intern(risk.life_unit),
        tuple(map(sys.intern, risk.warnings)),
        verdict,
    )


def _place(part: Ranked) -> tuple:
    """By falling probability; then, among ties and parts without one, by the life that is left."""
    left = part.life_at_target - part.survived
    return -part.probability if part.probability >= 0 else 1, part.life_unit, left if left == left else math.inf


def _assumptions(shared: Counter[str], users: Counter[tuple[str, str]], pooled: bool, has_counts: bool) -> list[str]:
    found = ["Parts scatter independently of each other, and a failed part is not replaced."]
    if shared:
        found.append(f"What is not known of {listed(list(shared), 12)} is common to the parts that have it alike.")
    if unshared := sorted({key for (_, key), count in users.items() if count == 1}):
        found.append(f"Where {listed(unshared, 12)} differs between parts, what is not known of it is independent.")
    if shared and pooled:
        found.append("All parts' service without failure counts as evidence on what they share.")
    return (
        found + ["A part with part.count above 1 fails with its first feature, and counts as one failure."] * has_counts
    )


def _warnings(parts: list[Ranked], totals: Totals, service: Service, errors: dict[str, float]) -> list[str]:
    found = []
    if not totals.parts:
        return [
            "There is no target life, so parts are ranked by the life left to the target probability, and the fleet's "
            "totals are missing. Give target.life, or `horizon` with a table of parts."
        ]
    if uncounted := [ranked.part for ranked in parts[totals.parts :]]:
        found.append(
            f"The totals leave out {counted(len(uncounted), 'part')} without a target life: {listed(uncounted)}."
        )
    if service.is_unlikely:
        found.append(
            f"By these inputs, the chance that no part would have failed so far is "
            f"{formatting.probability(service.chance)}. Unless some have, the inputs are too severe; check them. "
            "Each part's risk rests on its own service alone."
        )
    elif totals.expected < (1 - _NOTABLE_CHANGE) * totals.expected_alone:
        found.append(
            f"That no part has failed so far lowers the expected number of failures from "
            f"{number(totals.expected_alone, 3)} to {number(totals.expected, 3)}. If any like part has failed, and is "
            "for that reason not listed, this is unsafe: use the first number, and the column probability_alone."
        )
    if 0 < totals.expected < NEGLIGIBLE * totals.parts:
        found.append("The parts' probabilities lie below 1e-12, beyond what is resolved. Read them as negligible.")
    elif (error := max(errors.values())) > _MOST_ERROR:
        found.append(f"The fleet's totals are not resolved: the computation leaves an error of about {percent(error)}.")
    return found
