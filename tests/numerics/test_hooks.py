import ast
import dataclasses
import json
import re
import tomllib

import numba
import numpy as np
import pytest
from numba.core.codegen import CPUCodegen, JITCodeLibrary
from numba.core.compiler import CompileResult
from numba.core.cpu import CPUContext
from scipy import stats

import probfat
from probfat.inference.sampler import nuts
from probfat.inference.stack import load
from probfat.numerics import hooks
from probfat.numerics.compiled import inner_kernel, kernel
from probfat.numerics.dispatch import Kernel, c_function
from probfat.numerics.fallback import NUMBA, NUTPIE
from probfat.numerics.families import log_normal_cdf
from tests.support import ROOT, python, synthetic_tests

LIBRARIES = ("numba", "llvmlite", "nutpie")
PUBLIC = re.compile(
    r"numba(\.(njit|cfunc|carray|typeof|literally|config|types|extending)(\.[a-zA-Z]\w*)*)?"
    r"|llvmlite(\.ir(\.[a-zA-Z]\w*)*)?|nutpie(\.(sample|compile_pymc_model))?"
)
PRIVATE_OPTIONS = {"_nrt", "no_cpython_wrapper", "no_cfunc_wrapper"}
TESTS = synthetic_tests(each=5, levels=(600, 550, 500, 460), curve={"beta0": 66, "beta1": -8.5, "sigma": 0.2})


def private_uses(source):
    """Whatever is reached from the libraries, by import or by `load`, and is not known to be public."""
    tree, origins = ast.parse(source), {}

    def path(node):
        match node:
            case ast.Name(name):
                return origins.get(name, "")
            case ast.Attribute(owner, name) if path(owner):
                return f"{path(owner)}.{name}"
            case ast.Call(ast.Name("load" | "import_module"), [ast.Constant(name)]):
                return name
        return ""

    found = set()
    for node in ast.walk(tree):
        match node:
            case ast.Import(names):
                origins |= {name.asname or name.name: name.name for name in names}
            case ast.ImportFrom(module, names):
                origins |= {name.asname or name.name: f"{module}.{name.name}" for name in names}
            case ast.Assign([ast.Name(name)], value) if path(value):
                origins[name] = path(value)
            case ast.keyword(word) | ast.Constant(word) if word in PRIVATE_OPTIONS:
                found.add(word)
    paths = {*origins.values(), *map(path, ast.walk(tree))}
    return found | {name for name in paths if name.split(".")[0] in LIBRARIES and not PUBLIC.fullmatch(name)}


def test_one_module_touches_the_private_parts_of_numba_llvm_and_nutpie():
    sources = {path.relative_to(ROOT).as_posix(): path.read_text() for path in (ROOT / "probfat").rglob("*.py")}
    using = {name: private_uses(text) for name, text in sources.items() if any(word in text for word in LIBRARIES)}
    assert [name for name, uses in using.items() if uses] == ["probfat/numerics/hooks.py"], using
    for hook in (
        "from numba.core import types",
        "import numba as n\nn.core",
        "x = load('nutpie')\nx._lib",
        "f(_nrt=0)",
    ):
        assert private_uses(hook)


@pytest.fixture(autouse=True)
def _hooks_get_another_chance(monkeypatch):
    for fallback in (NUMBA, NUTPIE):
        assert not fallback.is_taken, "the hooks do not fit the installed versions"
        monkeypatch.setattr(fallback, "_failures", [])


def halves():
    @inner_kernel
    def half(x):
        return x / 2

    @kernel
    def of_each(values):
        result = np.empty(len(values))
        for i in range(len(values)):
            result[i] = half(values[i])
        return result

    return of_each


@pytest.mark.parametrize(
    "change",
    [
        lambda patch: patch.delattr(hooks.binding, "create_new_module_pass_manager"),
        lambda patch: patch.setattr(hooks, "Environment", None),
        lambda patch: patch.setattr(hooks._Deferred, "finalize", lambda library, new_argument: None),
        lambda patch: patch.delattr(CPUCodegen, "magic_tuple"),
        lambda patch: patch.setattr(hooks._StoredCode, "save_overload", lambda cache: None),
        lambda patch: patch.setattr(hooks._Body, "__init__", lambda dispatcher: None),
    ],
    ids=["optimising", "wrapping", "linking", "reading", "saving", "decorating"],
)
def test_kernels_work_when_a_hook_fails_and_say_so_once(change, monkeypatch, caplog):
    change(monkeypatch)
    assert halves()(np.array([1.0, 3.0])).tolist() == [0.5, 1.5]
    assert kernel(lambda x: x + 1)(1) == 2
    assert ['install "numba<' in message for message in caplog.messages] == [True]


def test_code_that_cannot_be_read_back_is_compiled_by_plain_numba(monkeypatch, caplog):
    log_normal_cdf(0.0)
    monkeypatch.setattr(CompileResult, "_rebuild", lambda: None)
    assert Kernel(log_normal_cdf.py_func, *log_normal_cdf._settings)(-1.0) == pytest.approx(stats.norm.logcdf(-1))
    assert len(caplog.messages) == 1


def test_c_functions_work_when_a_hook_fails(monkeypatch, caplog):
    monkeypatch.setattr(hooks, "CFunc", lambda: None)
    assert c_function(numba.double(numba.double), lambda x: 1 / x).ctypes(0.0) == np.inf
    assert len(caplog.messages) == 1


def test_a_method_that_numba_no_longer_calls_is_noticed():
    for method in ({"finalise": lambda self: None}, {"finalize": lambda self, more: None}):
        with pytest.raises((AttributeError, TypeError)):
            hooks._overriding(type("Library", (JITCodeLibrary,), method))
    with pytest.raises(AttributeError):
        hooks._replace(CPUContext, "_renamed", None)


def test_a_fault_of_the_kernel_is_not_blamed_on_the_hooks(caplog):
    @kernel
    def failing(calls):
        calls[0] += 1
        raise ValueError("as it should")

    with pytest.raises(numba.TypingError, match="unknown"):
        kernel(lambda x: x.unknown)(1.0)
    with pytest.raises(ValueError, match="as it should"):
        failing(calls := np.zeros(1))
    assert calls == 1
    assert not NUMBA.is_taken
    assert not caplog.messages


def test_the_advice_names_the_newest_numba_that_is_allowed():
    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert next(line for line in dependencies if line.startswith("numba")).endswith(f"<{NUMBA._below}")


def outline(fit):
    return {group: sorted(arrays) for group, arrays in fit.groups.items()}


def assert_is_students(sigmas, life):
    """Under priors flat in beta and ln sigma, which the default ones nearly are."""
    design = np.vander(np.log(TESTS["stress"]), 2)
    beta, (squares,) = np.linalg.lstsq(design, np.log(TESTS["cycles"]))[:2]
    at = np.array([np.log(500), 1])
    scale = np.sqrt(squares / 18 * (1 + at @ np.linalg.inv(design.T @ design) @ at))
    assert np.mean(squares / np.square(sigmas)) == pytest.approx(18, abs=0.7)
    assert life == pytest.approx(np.exp(stats.t(18, at @ beta, scale).ppf(1e-9)), rel=0.04)


def without_a_field(patch):
    module = load("nutpie.compile_pymc")
    changed = dataclasses.make_dataclass("Changed", ["renamed"])
    original = hooks.nutpie_model

    def with_changed_class(*arguments):
        with patch.context() as inner:  # nutpie's own code would have changed with its class
            inner.setattr(module, "CompiledPyMCModel", changed)
            return original(*arguments)

    patch.setattr(hooks, "nutpie_model", with_changed_class)


def with_other_callbacks(patch):
    """As if nutpie kept something else of each draw."""
    log_density, _ = nuts.sampler_callbacks()

    @numba.cfunc("int64(int64, int64, CPointer(double), CPointer(double), voidptr)")
    def keep(size, count, position, kept, context):
        for i in range(size):
            kept[i] = 2 * position[i]
        return 0

    patch.setattr(nuts, "sampler_callbacks", lambda: (log_density, keep))


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("change", [without_a_field, with_other_callbacks])
def test_sampling_falls_back_on_nutpies_public_interface(change, shaft_fit, monkeypatch, caplog):
    change(monkeypatch)
    fit, again = probfat.Basquin().fit(TESTS), probfat.Basquin().fit(TESTS)
    assert ['install "nutpie<' in message for message in caplog.messages] == [True]
    assert fit.converged
    assert outline(fit) == outline(shaft_fit)
    assert again.parameters == fit.parameters
    assert_is_students(fit.groups["posterior"]["sigma"], fit.life_quantile(500, 1e-9))


@pytest.mark.slow
def test_a_fit_works_and_keeps_no_code_when_the_hooks_cannot_be_imported(shaft_fit, tmp_path):
    script = """
import json, sys, numba.core.registry, numba.core.environment
del numba.core.environment.Environment
import probfat
fit = probfat.Basquin().fit(json.loads(sys.argv[1]))
outline = {group: sorted(arrays) for group, arrays in fit.groups.items()}
print(json.dumps([outline, fit.groups["posterior"]["sigma"].tolist(), fit.life_quantile(500, 1e-9)]))
"""
    tests = json.dumps({name: column.tolist() for name, column in TESTS.items()})
    ended = python(script, tests, NUMBA_CACHE_DIR=str(tmp_path / "code"))
    groups, sigmas, life = json.loads(ended.stdout)
    assert ['install "numba<' in line for line in ended.stderr.splitlines()] == [True]
    assert groups == outline(shaft_fit)
    assert_is_students(sigmas, life)
    assert not [*tmp_path.rglob("*.kernel"), *tmp_path.rglob("*.nbi")]
