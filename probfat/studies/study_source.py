"""A study's keys and where they came from."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from probfat import progress
from probfat.errors import InputError, located
from probfat.option_names import naming_keys
from probfat.settings import relative_to
from probfat.studies.methods.registry import method_of
from probfat.studies.overrides import with_values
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
        if not isinstance(study, str | os.PathLike):
            raise InputError(f"the study is of type {type(study).__name__}. Give a study file, or a dict of its keys.")
        path = study_path(Path(study))
        with located(str(path), once=True):
            return cls(read_toml(path), path.parent, str(path))

    def changed(self, values: Mapping[str, Any], label: str) -> "StudySource":
        name = f"{self.name} with {label}" if values else self.name
        with located(name, once=True):
            return StudySource(with_values(self.content, values), self.folder, name)

    def checked(self) -> Any:
        """The study of the method that the keys name, with its files read."""
        with located(self.name, once=True), progress.step("Reading the study"), relative_to(self.folder), naming_keys():
            return method_of(self.content).checked(dict(self.content))
