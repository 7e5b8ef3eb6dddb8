"""The worked cases that ship with probfat."""

import re
from pathlib import Path

from probfat.errors import InputError, require_choice
from probfat.io.output import staged
from probfat.life.library import shipped
from probfat.studies.study_file import PATH_VALUE, read_toml

# A case may go on with other commands, each in a comment, whose files are copied with it.
_FURTHER = re.compile(r"(?m)^# Also: (probfat .*)$")
_FURTHER_FILE = re.compile(r"(?<= )\.\./\S+")


def examples() -> dict[str, str]:
    """Titles by name."""
    return {path.stem: read_toml(path)["title"] for path in sorted(shipped("models").glob("*.toml"))}


def further_commands(study: Path) -> list[str]:
    """What else a case shows, to be run in its folder."""
    return _FURTHER.findall(study.read_text(encoding="utf-8"))


def copy_example(name: str, folder: Path) -> list[Path]:
    """Copy a case and its data into one folder, and return the files, the study first."""
    require_choice("example", name, examples())
    study = shipped("models") / f"{name}.toml"
    text = study.read_text(encoding="utf-8")
    copied = PATH_VALUE.sub(lambda match: match[1] + Path(match[2]).name + match[3], text)
    files = {
        study.name: _FURTHER.sub(
            lambda line: _FURTHER_FILE.sub(lambda pair: Path(pair[0]).name, line[0]), copied
        ).encode()
    }
    named = [study.parent / path for _, path, _ in PATH_VALUE.findall(text)]
    named += [study.parent / path for line in _FURTHER.findall(text) for path in _FURTHER_FILE.findall(line)]
    files |= {path.name: path.read_bytes() for path in named if path.is_file()}
    for file, content in files.items():
        if (folder / file).is_file() and (folder / file).read_bytes() != content:
            raise InputError(f"{folder / file}: this file differs from the example. Choose another `folder`.")
    with staged(folder) as staging:
        for file, content in files.items():
            (staging / file).write_bytes(content)
    return [folder / file for file in files]
