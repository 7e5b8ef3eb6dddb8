"""What a type checker makes of the public names."""

import doctest
import os
import re
import subprocess
import sys
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

import pytest
from pydantic import BeforeValidator, PlainValidator

import probfat
from probfat.settings import Settings
from tests.support import ROOT
from tools import public

TABLES = [name.thing for name in public.exported() if isinstance(name.thing, type) and issubclass(name.thing, Settings)]
MISTAKES = {
    "probfat.read_snn": "attr-defined",
    'probfat.read_sn("tests.csv", ratoi=0)': "call-arg",
    'probfat.Material(ultimat="900 MPa")': "call-arg",
    "probfat.Loading(segments=[], duration=4)": "arg-type",
    "probfat.rainflow([0, 1]).range": "attr-defined",
    'probfat.assess("study.toml").curv': "attr-defined",
    'probfat.assess("study.toml").curve.life_att': "attr-defined",
}
ORDINARY_USES = [
    'probfat.assess("study.toml").curve.life_at(1e-3).lower',
    'probfat.assess("study.toml").probability_at_target.upper',
    'probfat.assess("quantiles.toml").median_life',
    'probfat.assess("plan.toml").components[0]["category"]',
    'probfat.sensitivity("study.toml").factors',
    'import numpy; numpy.exp(probfat.Posterior("draws.nc")["m"])',
    "class Law(probfat.GrowthEquation):\n    def slope(self) -> float: return self.m",
]


def test_the_stub_exports_every_public_name():
    """A type checker takes a name from a stub only if it is imported as itself."""
    assert (files("probfat") / "py.typed").is_file()
    stub = (files("probfat") / "__init__.pyi").read_text()
    assert sorted(re.findall(r"(?m)^from \.[\w.]+ import \(?\s*(\w+) as \1\b", stub)) == sorted(probfat.__all__)


def takes_what_is_written(annotation: Any) -> bool:
    """False where a validator or a nested table converts the value, and the annotation shows only the outcome."""
    inner = get_args(annotation)
    if get_origin(annotation) is Annotated:
        if "converted" in inner[1:] or {Any, str} & {inner[0], *get_args(inner[0])}:
            return True
        converts = any(isinstance(part, PlainValidator | BeforeValidator) for part in inner[1:])
        return not converts and takes_what_is_written(inner[0])
    if get_origin(annotation) is list and "converted" in repr(annotation):
        return False  # a list's type is invariant, so the whole list must be marked
    is_table = isinstance(annotation, type) and issubclass(annotation, Settings)
    return not is_table and all(map(takes_what_is_written, inner))


@pytest.mark.parametrize("table", TABLES, ids=lambda table: table.__name__)
def test_a_keyword_that_is_converted_says_so(table):
    refusing = [
        key for key, field in table.model_fields.items() if not takes_what_is_written(field.rebuild_annotation())
    ]
    assert not refusing, "Annotate each as Converted[...], or type checkers refuse text with a unit."


@pytest.mark.slow
def test_mypy_accepts_the_examples_calls_and_finds_mistakes():
    """From outside the checkout."""
    for name in (*public.exported(), *public.results()):
        lines = [example.source for example in doctest.DocTestParser().get_examples(name.text) if not example.exc_msg]
        if "probfat.register" in name.text:  # its class's keywords exist only at run time
            continue
        Path(f"example_{name.name}.py").write_text("".join(["import probfat\n", *lines]), encoding="utf-8")
    Path("mistakes.py").write_text("\n".join(["import probfat", *MISTAKES]))
    snippet = (ROOT / "docs/api.md").read_text(encoding="utf-8").split("```python\n")[1].split("```")[0]
    Path("ordinary.py").write_text("\n".join([snippet, *ORDINARY_USES]), encoding="utf-8")
    command = [sys.executable, "-m", "mypy", "--ignore-missing-imports", "--follow-imports=silent", "."]
    found = subprocess.run(command, env=os.environ | {"MYPYPATH": str(ROOT)}, capture_output=True, text=True).stdout
    assert re.findall(r"(?m)^mistakes.*error.*\[([\w-]+)\]$", found) == list(MISTAKES.values())
    assert not re.findall(r"(?m)^ordinary.*", found)
    # Nothing is known of the keywords that an example unpacks from a dict.
    assert not re.findall(rf'(?m)^example_.*error.* (?:to|for) "(?:{"|".join(probfat.__all__)})"(?!.*"\*\*).*', found)
