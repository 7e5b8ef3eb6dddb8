"""Messages name an option as its reader writes it: an argument in Python, a key in a study, a flag in a command."""

import ast
import inspect
import re
from pathlib import Path

import openpyxl
import pytest

import probfat
from probfat.cli.flags import with_flags
from probfat.option_names import as_keys, option, respelled
from probfat.settings import Settings
from tests.support import ROOT

LIBRARY = [path for path in (ROOT / "probfat").rglob("*.py") if not path.is_relative_to(ROOT / "probfat/cli")]
FLAGS = ("sheet", "column", "unit", "runout_at", "vary", "repeating", "mle", "out")
BLOCKS = "A,B\n100,5\n200,3\n"
STUDY = """
method = "safe-life"
sn = { model = "basquin", unit = "MPa", beta0 = 42, beta1 = -5.5, sigma = 0.3 }
loading = { segments = [{ file = "%s" }] }
target = { life = 10 }
"""


def strings_of(path: Path, prose: bool) -> list[str]:
    """With each field of an f-string as 1. `prose` keeps docstrings and the manual's descriptions."""
    found, todo = [], [ast.parse(path.read_text(encoding="utf-8"))]
    while todo:
        match node := todo.pop():
            case ast.Expr(ast.Constant()) | ast.keyword("description") | ast.Call(ast.Name("Takes")) if not prose:
                pass
            case ast.Constant(str(text)):
                found.append(text)
            case ast.JoinedStr(parts):
                found.append("".join(part.value if isinstance(part, ast.Constant) else "1" for part in parts))
                todo += [part for part in parts if not isinstance(part, ast.Constant)]
            case ast.Call(ast.Name("option"), [ast.Constant(name), value]):
                found.append(f"`{name}`")
                todo.append(value)
            case _:
                todo += ast.iter_child_nodes(node)
    return found


def test_no_string_below_the_commands_names_a_flag():
    flags = [
        (path.name, flag)
        for path in LIBRARY
        for text in strings_of(path, prose=True)
        for flag in re.findall(r"(?<![\w-])--(?:[a-z][a-z-]+|1)", text)
    ]
    assert not flags


def test_each_option_that_a_message_names_exists():
    known = set()
    for public in (getattr(probfat, name) for name in probfat.__all__):
        known |= {getattr(public, "__name__", ""), *(dir(public) if inspect.isclass(public) else ())}
        functions = inspect.getmembers(public, inspect.isfunction) if inspect.isclass(public) else [("", public)]
        known |= {
            key for _, each in functions if inspect.isfunction(each) for key in inspect.signature(each).parameters
        }
    tables = [Settings]
    for table in tables:
        tables += table.__subclasses__()
        known |= set(table.model_fields)
    named = set()
    for path in LIBRARY:
        for text in strings_of(path, prose=False) if path.name != "option_names.py" else ():
            respelled(text, lambda name, _: named.add(name))
    assert {"sheet", "column", "cap", "scheduler"} <= named
    assert not named - known


@pytest.mark.parametrize(
    ("python", "study", "command"),
    [
        ("Choose one with `sheet`.", "Choose one with the key `sheet`.", "Choose one with --sheet."),
        ("(`runout_at=1000` overrides)", "(`runout_at = 1000` overrides)", "(--runout-at 1000 overrides)"),
        ('`column={"stress": "Sa"}`', '`column = { stress = "Sa" }`', '--column stress="Sa"'),
        ('`unit={"time": "s"}`: why', '`unit = { time = "s" }`: why', "--unit time=s: why"),
        ('`unit="N m"`', '`unit = "N m"`', '--unit "N m"'),
        ("`repeating=True`", "`repeating = true`", "--repeating"),
        ("Give `ratio`.", "Give the key `ratio`.", "Give `ratio`."),
        ('column "a ["]": give `unit`.', 'column "a ["]": give the key `unit`.', 'column "a ["]": give --unit.'),
        (option("column", {"max": "a `unit` b"}), '`column = { max = "a `unit` b" }`', '--column max="a `unit` b"'),
    ],
)
def test_spellings(python, study, command):
    assert (as_keys(python), with_flags(python, FLAGS)) == (study, command)
    assert with_flags(study, FLAGS) == as_keys(study) == study


@pytest.mark.parametrize(
    "text",
    ['column "my `unit` of --unit" is empty.', "my `sheet` one.csv: is empty.", "sn.data: `sheet` 2.csv: empty."],
)
def test_the_users_text_stays(text):
    assert as_keys(text) == with_flags(text, FLAGS) == text


def test_one_error_for_each_reader(run, write):
    path = write(BLOCKS, "my `unit` file.csv")
    with pytest.raises(probfat.InputError, match=re.escape('`column={"signal": "NAME"}`')):
        probfat.read_loading(path)
    assert '`column = { signal = "NAME" }`' in run("assess", write(STUDY % path.name, "study.toml")).err
    assert re.search(r"my `unit` file.csv: .* --column ", run("fit", "sn", path).err)


def test_assumptions_have_flags_in_the_summary_the_json_and_the_page(run, write):
    path = write("stress,cycles\n400,4e4\n350,1.3e5\n300,2.1e5\n250,9e5\n")
    assert "(`ratio` overrides)" in " ".join(probfat.read_sn(path).reading.assumptions)
    printed = " ".join(run("fit", "sn", path, "--mle", "--out", "out").out.split())
    for text in (printed, Path("out/result.json").read_text(), Path("out/report.html").read_text()):
        assert "(--ratio overrides)" in text
        assert "`ratio`" not in text
    assert "(`ratio` overrides)" in str(probfat.load_fit("out/fit.nc").to_dict())


def test_a_fleets_table_has_flags_and_its_study_has_keys(run, write):
    for name, rows in {"loads": [["amplitude [MPa]", "cycles"], [200, 3]], "fleet": [["part"], ["a"], ["b"]]}.items():
        book = openpyxl.Workbook()
        book.create_sheet("Notes").append(["Nothing here"])
        for row, more in zip(rows, ["loading.factor", 1, 1.1], strict=False):
            book.worksheets[0].append([*row, more] if name == "fleet" else row)
        book.save(f"{name}.xlsx")
    study = write(STUDY % "loads.xlsx", "study.toml")
    assumed = run("assess", study, "--fleet", "fleet.xlsx", "--workers", 1, "--json", "--no-report").json["assumptions"]
    assert any(re.search(r"fleet.xlsx.*\(--sheet overrides", sentence) for sentence in assumed)
    assert any(re.search(r"loads.xlsx.*\(the key `sheet` overrides", sentence) for sentence in assumed)
