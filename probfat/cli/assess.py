"""probfat assess."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from probfat.cli.options import Json, NoReport, Out, Seed


def assess(
    studies: Annotated[list[Path], Argument(metavar="STUDY...", help="Study files, or folders that hold one.")],
    seed: Seed = None,
    json: Json = False,
    out: Out = None,
    no_report: NoReport = False,
) -> None:
    """Failure probability against life and the decision, or a maintenance plan, from a study file."""
    from probfat.cli.delivery import deliver_each
    from probfat.report.study_documents import document_of_study
    from probfat.studies import running
    from probfat.studies.study_file import study_path

    paths = studies if len(studies) > 1 else [study_path(studies[0])]
    deliver_each(
        paths,
        lambda path: document_of_study(running.assess(path, seed=seed)),
        ("studies", "study"),
        out,
        json,
        no_report,
    )
