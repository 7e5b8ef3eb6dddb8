"""A maintenance study's result."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from probfat import progress
from probfat.errors import located
from probfat.formatting import counted, listed, number
from probfat.inference.fit import Fit
from probfat.io.parts.part_values import DAYS_A_YEAR
from probfat.io.tables.table import Reading
from probfat.life.library import caveats_of
from probfat.life.maintenance.crack_period import CrackPeriod
from probfat.life.maintenance.prescription import BELOW_CURVE, ON_CURVE, Prescription, prescribe
from probfat.life.stress_life.survival_curve import SurvivalCurve
from probfat.option_names import as_keys
from probfat.studies.methods.maintenance import MaintenanceStudy
from probfat.studies.methods.plan_sources import CurveSource
from probfat.studies.results.reported import StudyResult

_WARNED_ONE_BY_ONE = 5


@dataclass(frozen=True, eq=False, repr=False)
class MaintenancePlan(StudyResult):
    """When to inspect, proof-test or replace each part: the result of a study with `method = "maintenance"`.

    Attributes
    ----------
    components : list of dict
        Each part's category, allowed cycles and times, in the order given.
    converged : bool
        False if any fit must not be used.
    warnings : list of str
        What to beware of.

    Examples
    --------
    >>> ring = {"name": "Ring", "material": "Ti-6Al-4V", "stress": "600 MPa", "frequency": "20 / year"}
    >>> plan = probfat.assess({"method": "maintenance", "components": [ring | {"consequence": "multiple-failures"}]})
    >>> plan.components[0]["category"]
    3
    """

    study: MaintenanceStudy
    source: str
    seed: int
    prescriptions: list[Prescription]  # in the order given
    curves: dict[str, SurvivalCurve]  # by their label
    laws: list[CrackPeriod]
    fits: dict[str, Fit]  # by the name of their file

    @classmethod
    def of(cls, study: MaintenanceStudy, source: str, seed: int) -> "MaintenancePlan":
        by_curve: dict[CurveSource, list[int]] = defaultdict(list)
        for i, part in enumerate(study.parts):
            by_curve[part.curve].append(i)
        tables = {id(part.growth): part.growth for part in study.parts if part.growth is not None}
        fitted = {
            "sn": [fit for source in by_curve if (fit := source.table.fitted(seed))],
            "growth": [fit for table in tables.values() if (fit := table.fitted(seed))],
        }
        fits = {
            kind + (f"-{i}" if len(of_kind) > 1 else ""): fit
            for kind, of_kind in fitted.items()
            for i, fit in enumerate(of_kind, 1)
        }
        with progress.step("Planning"):
            curves, cycles = {}, np.zeros(len(study.parts))
            for curve_source, index in by_curve.items():
                with located(curve_source.label):
                    curve = curves[curve_source.label] = curve_source.curve(seed)
                cycles[index] = curve.life(np.array([study.parts[i].duty.stress_on_curve for i in index]))
            laws = {key: CrackPeriod.of(table, table.fitted(seed), seed) for key, table in tables.items()}
            prescriptions = []
            for part, life in zip(study.parts, cycles.tolist(), strict=True):
                with located(part.duty.name):
                    prescriptions.append(
                        prescribe(part.duty, curves[part.curve.label], life, laws.get(id(part.growth)))
                    )
        return cls(study, source, seed, prescriptions, curves, list(laws.values()), fits)

    @property
    def components(self) -> list[dict[str, Any]]:
        """Each part's answers, in the order given."""
        return [prescription.to_dict() for prescription in self.prescriptions]

    @cached_property
    def by_due(self) -> list[Prescription]:
        """What is due first comes first; of equals, the higher category."""
        return sorted(self.prescriptions, key=lambda part: (part.due_years, -part.category))

    @cached_property
    def warnings(self) -> list[str]:
        by_kind: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for part in self.by_due:
            for kind, sentence in part.cautions.items():
                by_kind[kind].append((part.duty.name, sentence))
        found = []
        for cases in by_kind.values():
            if len(cases) > _WARNED_ONE_BY_ONE or len({sentence for _, sentence in cases}) == 1:
                others = [name for name, _ in cases[1:]]
                found.append(": ".join(cases[0]) + (f" Likewise {listed(others, 10)}." if others else ""))
            else:
                found += [": ".join(case) for case in cases]
        if unknown := [label for label, curve in self.curves.items() if curve.tests is None]:
            found.append(
                f"The stress ratio of the tests behind {listed(unknown)} is unknown, so no allowance was made for "
                "mean stress. Each curve was read at the part's maximum stress."
            )
        names = Counter(prescription.duty.name for prescription in self.prescriptions)
        if twins := [f'"{name}"' for name, count in names.items() if count > 1]:
            found.append(f"Several parts share a name, and each is planned by itself: {listed(twins)}.")
        for table in (source.table for source in self._sources):
            if table.quantile_curves is None:
                found += table.curve(self.seed).inputs.warnings()
        for law in self.laws:
            found += law.inputs.warnings()
        told = set(found)  # a fit carries the warnings of its own file
        for reading in self._readings:
            found += reading.named([sentence for sentence in reading.warnings if sentence not in told])
        return list(dict.fromkeys(map(as_keys, found + self.study.warnings)))

    @cached_property
    def assumptions(self) -> list[str]:
        found = ["Times count from new, on the calendar, with every cycle at the working stress."]
        planned = [prescription for prescription in self.prescriptions if prescription.category > 1]
        if any(part.level != ON_CURVE for part in planned):
            found.append("Where the stress is too low for a curve, the allowed cycles are its longest tested life.")
        for source in self._sources:
            found += self._curve_assumptions(source)
        if any(part.category == 4 and part.duty.growth_rate for part in planned):
            found.append(
                "A growth_rate is held at its value for the crack of 1% of the thickness. A real crack speeds up, "
                "so a growth law gives a shorter period: by 41% if its exponent is 3."
            )
        if self.laws:
            found.append(
                "A growth law is integrated with K = Y S sqrt(pi a). Unless given, geometry_factor Y is 1 (an edge "
                "crack has 1.12) and the ratio is 0. Where the law is uncertain, 98% of cracks take longer."
            )
        if any(part.category == 4 and part.period and part.period >= part.cycles / 2 for part in planned):
            found.append("A part whose period is longer than its life is replaced before its first inspection.")
        found += [sentence for reading in self._readings for sentence in reading.named(reading.assumptions)]
        return list(dict.fromkeys([*map(as_keys, found), *caveats_of(self.study.entries)]))

    def to_dict(self) -> dict[str, Any]:
        """The object that `probfat assess` prints as JSON. A plan has no life curve, so those keys are null."""
        curves = {
            label: {
                "survival": curve.survival,
                "shortest_life": curve.shortest,
                "longest_life": curve.longest,
                "highest_stress_MPa": curve.range.highest,
                "lowest_stress_MPa": curve.lowest,
                "fatigue_limit_MPa": curve.level if curve.true_limit and curve.level else None,
            }
            for label, curve in self.curves.items()
        }
        return self._record(
            {"title": self.title, "method": "maintenance", "life_unit": "years"}
            | dict.fromkeys(("median_life", "life_at_target", "probability_at_target", "curve"))
            | {
                "details": {"components": self.components, "curves": curves},
                "fits": {key: fit.to_dict() for key, fit in self.fits.items()},
                "assumptions": self.assumptions,
            }
        )

    def _sentences(self) -> list[str]:
        counts, first = Counter(prescription.category for prescription in self.prescriptions), self.by_due[0]
        categories = listed([f"{counts[category]:,} in category {category}" for category in sorted(counts)[::-1]])
        sentences = [f"{counted(len(self.prescriptions), 'part')}: {categories}."]
        if math.isinf(first.due_years):
            sentences.append("Nothing falls due.")
        else:
            work = "replace it" if first.due_years == first.replace_years else first.service
            sentences.append(f"Due first is {first.duty.name}: {work} after {duration(first.due_years)}.")
        return sentences

    @cached_property
    def _sources(self) -> list[CurveSource]:
        return list(dict.fromkeys(part.curve for part in self.study.parts))

    @cached_property
    def _readings(self) -> list[Reading]:
        found = [self.study.reading] if self.study.reading else []
        found += [fit.reading for fit in self.fits.values()]
        return found + [reading for law in self.laws for reading in law.growth.readings]

    def _curve_assumptions(self, source: CurveSource) -> list[str]:
        table, curve, found = source.table, self.curves[source.label], []
        on_curve = [each for each in self.prescriptions if each.duty.curve == source.label]
        if table.tests is None and table.longest_life is None:
            found.append(f"A curve that states no longest test is taken to end at {number(curve.longest)} cycles.")
        if table.tests is None and table.quantile_curves is None and table.ratio is None:
            found.append("A written curve was taken to hold for fully reversed loading, R = -1 (sn.ratio overrides).")
        if curve.tests is not None and any(each.duty.ratio is None for each in on_curve):
            found.append("A part without a ratio was taken to see the same kind of cycle as its curve's tests.")
        if any(each.duty.stress != each.duty.stress_on_curve for each in on_curve):
            found.append("A part's ratio was carried to its tests' by Smith, Watson and Topper's rule.")
        spared = any(each.level == BELOW_CURVE and each.duty.stress_on_curve < curve.level for each in on_curve)
        if spared and not table.given("true_fatigue_limit"):
            found.append(
                f"The limit of {source.label}, {number(curve.level)} MPa, earns no credit. For steel or titanium, "
                "give sn.true_fatigue_limit = true."
            )
        return found


def duration(years: float) -> str:
    """In the largest unit that gives at least one."""
    per_year = {"years": 1.0, "days": DAYS_A_YEAR, "hours": DAYS_A_YEAR * 24, "minutes": DAYS_A_YEAR * 24 * 60}
    unit = next((unit for unit, count in per_year.items() if years * count >= 1), "minutes")
    amount = number(years * per_year[unit])
    return f"{amount} {unit.removesuffix('s') if amount == '1' else unit}"
