"""A study's keys before they are run, for work that runs it several times."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from probfat.errors import located
from probfat.formatting import listed
from probfat.settings import relative_to
from probfat.studies.methods import method_of
from probfat.studies.overrides import with_values
from probfat.studies.running import Result, assess_content
from probfat.studies.study_file import read_toml, study_path


@dataclass(frozen=True)
class StudySource:
    """`folder` is where its paths start, and `name` stands for it in messages."""

    content: Mapping[str, Any]
    folder: Path
    name: str

    @classmethod
    def of(cls, study: str | os.PathLike[str] | Mapping[str, Any]) -> "StudySource":
        if isinstance(study, Mapping):
            return cls(study, Path(), "the study")
        path = study_path(Path(study))
        with located(str(path), once=True):
            return cls(read_toml(path), path.parent, str(path))

    def changed(self, values: Mapping[str, Any], label: str) -> "StudySource":
        name = f"{self.name} with {label}" if values else self.name
        with located(name, once=True):
            return StudySource(with_values(self.content, values), self.folder, name)

    def check(self) -> None:
        """Refuse bad keys now, and not after the runs before it."""
        with located(self.name, once=True), relative_to(self.folder):
            method_of(self.content).checked(dict(self.content))

    def assess(self, seed: int | None) -> Result:
        return assess_content(self.content, self.folder, self.name, seed)


def merged_warnings(by_run: Mapping[str, list[str]]) -> list[str]:
    """Each warning once, with the runs that it is about unless it is about all."""
    runs_of: dict[str, list[str]] = {}
    for label, warnings in by_run.items():
        for warning in dict.fromkeys(warnings):
            runs_of.setdefault(warning, []).append(label)

    def scope(runs: list[str]) -> str:
        spared = [label for label in by_run if label not in runs]
        if len(spared) < len(runs):
            return f"Except for {listed(spared, 5)}: " if spared else ""
        return f"For {listed(runs, 5)}: "

    return [scope(runs) + warning for warning, runs in runs_of.items()]
