"""The worked cases that ship with probfat."""

from pathlib import Path

from probfat.errors import InputError, require_choice
from probfat.io.output import staged
from probfat.life.library import shipped
from probfat.studies.study_file import PATH_VALUE, read_toml


def examples() -> dict[str, str]:
    """Titles by name."""
    return {path.stem: read_toml(path)["title"] for path in sorted(shipped("models").glob("*.toml"))}


def copy_example(name: str, folder: Path) -> list[Path]:
    """Copy a case and its data into one folder, and return the files, the study first."""
    require_choice("example", name, examples())
    study = shipped("models") / f"{name}.toml"
    text = study.read_text(encoding="utf-8")
    files = {study.name: PATH_VALUE.sub(lambda match: match[1] + Path(match[2]).name + match[3], text).encode()}
    named = [study.parent / path for _, path, _ in PATH_VALUE.findall(text)]
    files |= {path.name: path.read_bytes() for path in named if path.is_file()}
    for file, content in files.items():
        if (folder / file).is_file() and (folder / file).read_bytes() != content:
            raise InputError(f"{folder / file}: this file exists and differs from the example. Choose another --out.")
    with staged(folder) as staging:
        for file, content in files.items():
            (staging / file).write_bytes(content)
    return [folder / file for file in files]
