import glob
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import probfat
from probfat.studies.examples import examples, further_commands
from tests.manual.pages import PAGES, blocks_of
from tests.manual.readers_files import furnish
from tests.support import ROOT
from tools import reference
from tools.commands import commands, spellings
from tools.study_keys import all_keys

LONG = ("own-models", "tutorial", "roughness", "corrosion", "growth-and-detection", "fleets", "sn-fitting", "pymc")
# A `pycon` block is a docstring's example, and runs as that.
SHOWN_ONLY = ("text", "pycon")
WITH_CODE = [page for page in PAGES if any(block.language not in SHOWN_ONLY for block in blocks_of(page))]
# Installing has tests of its own, and so has a cluster.
NOT_RUN = ("pip", "make", "dask", ".venv/bin/python")


@pytest.mark.parametrize(
    "page", [pytest.param(page, id=page.stem, marks=[pytest.mark.slow] * (page.stem in LONG)) for page in WITH_CODE]
)
def test_each_block_runs_in_its_pages_order(page, run, tmp_path):
    furnish(tmp_path)
    names = {"probfat": probfat}
    for language, file, text in blocks_of(page):
        if file:
            Path(file).parent.mkdir(exist_ok=True)
            Path(file).write_text(text)
        if language == "python":
            exec(text, names)
        elif language == "sh":
            for line in text.splitlines():
                run_line(line, run)
        elif language == "toml" and not file:
            assert set(key_paths(tomllib.loads(text))) <= KEYS
        else:
            assert file or language in SHOWN_ONLY


def run_line(line, run):
    program, *words = shlex.split(line, comments=True)
    if program not in NOT_RUN and "--scheduler" not in words:
        assert program == "probfat"
        words = [name for word in words for name in (sorted(glob.glob(word)) if "*" in word else [word])]  # noqa: PTH207
        outcome = run(*words)
        assert outcome.code == 0, f"{line}\n{outcome.err}\n{outcome.out}"


KEYS = {key.path for keys in all_keys().values() for key in keys}
TABLES = {key.path: key.inner_path for keys in all_keys().values() for key in keys if key.inner}


def key_paths(table, path=""):
    for name, value in table.items():
        yield (full_key := f"{path}.{name}".lstrip("."))
        for inner in (value if isinstance(value, list) else [value]) if full_key in TABLES else ():
            yield from key_paths(inner, TABLES[full_key])


@pytest.mark.parametrize("name", [name for name in examples() if further_commands(ROOT / f"models/{name}.toml")])
def test_the_further_commands_of_a_worked_case_run(name, run):
    for line in run("example", name, "--out", ".", "--json").json["commands"]:
        outcome = run(*shlex.split(line)[1:], "--json", "--no-report")
        assert outcome.code == (not outcome.json.get("passed", True))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_option_and_file_that_a_page_names_exists(page):
    text = re.sub(r"(?m)^(dask|pip|\.venv).*|`(pip|--reference).*?`", "", page.read_text(encoding="utf-8"))
    known = {word for command in commands().values() for param in command.params for word in spellings(param)}
    assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", text)) <= known | {"--help"}
    linked = [page.parent / name for name in re.findall(r"\]\(([^)#]+)", text)]
    named = [ROOT / name for name in re.findall(r"`((?:tests|data|tools|benchmarks)/[\w./-]+)`", text)]
    assert [path for path in linked + named if not path.exists()] == []


def test_the_reference_pages_are_current():
    for page, content in reference.pages().items():
        assert page.read_text(encoding="utf-8") == content, "Run: make docs"


def test_the_site_builds_with_no_broken_link(tmp_path):
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "-d", tmp_path / "site"], cwd=ROOT, check=True)
    assert {path.stem for path in (tmp_path / "site").glob("*.html")} >= {page.stem for page in PAGES[1:]}
