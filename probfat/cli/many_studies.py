"""probfat assess, given several studies or a fleet."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from probfat.cli.batches import Running, print_errors, written
from probfat.cli.delivery import deliver
from probfat.formatting import listed
from probfat.inference.fitting import checked_seed
from probfat.report.assessments.fleet_document import fleet_document
from probfat.studies import running
from probfat.studies.fleet.part_risk import PartRisk, draws_in
from probfat.studies.fleet.parts import Parts
from probfat.studies.fleet.ranking import ranked_fleet
from probfat.studies.fleet.running import run_fleet
from probfat.studies.fleet.sharing import common_draws
from probfat.studies.results.assessment import Assessment
from probfat.studies.study_file import read_toml, study_path


def assess_fleet(parts: Parts, horizon: str | None, seed: int | None, options: Running) -> None:
    with options.batch() as batch:
        fleet = run_fleet(parts, horizon, seed, batch)
    fleet = replace(fleet, failed=options.with_flags(fleet.failed))
    print_errors([f"{name}, {error}" for name, error in fleet.failed.items()])
    deliver(fleet, options.out, options.output, some_failed=bool(fleet.failed))


def assess_studies(paths: list[Path], seed: int | None, options: Running) -> None:
    """Each gets its own report, and those with a curve and a target are also ranked as a fleet."""
    checked_seed(seed)

    def study_at(index: int) -> tuple[dict[str, Any], Path]:
        path = study_path(paths[index])
        return read_toml(path), path.parent

    with options.batch() as batch:
        draws = str(common_draws(study_at, len(paths), seed, batch.setting))
        results = options.each(batch, paths, assess_study, "studies", seed=seed, draws=draws)

        def risks() -> Iterator[tuple[str, PartRisk]]:
            return (
                (str(paths[i]), PartRisk.from_record(record["risk"]))
                for i, record in results.records()
                if record["risk"]
            )

        unranked = [str(paths[i]) for i, record in results.records() if not record["risk"]]
        fleet = None
        if len(paths) - len(unranked) - len(results.errors) > 0 and len(paths) - len(unranked) > 1:
            left_out = f"Not ranked, for want of a curve or a target: {listed(unranked)}."
            fleet = ranked_fleet(
                risks,
                draws_in(draws),
                title="The studies as a fleet",
                inputs={"Studies": listed(list(map(str, paths)), 20)},
                failed={str(paths[i]): error for i, error in sorted(results.errors.items())},
                reused=results.reused,
                horizon=None,
                warnings=[left_out] * bool(unranked),
            )
        document = fleet_document(fleet) if fleet else None
        options.deliver_each(paths, results, ("studies", "study"), document, fleet=fleet and fleet.to_dict())


def assess_study(path: str, folder: str, page: bool, flags: list[str], seed: int | None, draws: str) -> dict[str, Any]:
    """A job."""
    result, risk = running.assess(path, seed=seed), None
    if isinstance(result, Assessment) and (result.target_life or result.target_probability):
        risk = PartRisk.of(result, draws_in(draws)).to_record()
    return written(result, folder, page, flags) | {"risk": risk}
