import os
import pickle
import resource
import sys
from importlib import util
from pathlib import Path

import numba
import numpy as np
import pytest

from probfat.numerics.compiled import inner_kernel, kernel, summing_kernel
from probfat.numerics.families import log_normal_cdf
from tests.support import ROOT, copy_of_the_package, edit, first_release, python

DOUBLING = "from probfat.numerics.compiled import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"


@pytest.fixture
def doubling(write, monkeypatch):
    """Gives the kernel as a new process would have it, and whether calling it compiled it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    path = write(DOUBLING, "doubling.py")

    def compiles():
        spec = util.spec_from_file_location("doubling", path)
        monkeypatch.setitem(sys.modules, "doubling", module := util.module_from_spec(spec))
        exec(compile(DOUBLING, path, "exec"), vars(module))
        assert module.double(2.5) == 5
        return bool(module.double._hooked.stats.cache_misses)

    return compiles


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:900] + bytes([b[900] ^ 1]) + b[901:], lambda b: b"?" * 99],
    ids=["empty", "cut short", "one bit", "foreign"],
)
def test_a_damaged_kernel_is_rebuilt_once(doubling, damage, tmp_path):
    assert [doubling(), doubling()] == [True, False]
    for path in (tmp_path / "__pycache__").iterdir():
        path.write_bytes(damage(path.read_bytes().ljust(901)))
    assert [doubling(), doubling()] == [True, False]


def test_a_kernel_whose_file_cannot_be_opened_is_kept_elsewhere_or_nowhere(doubling, tmp_path, write, monkeypatch):
    doubling()
    for path in list((tmp_path / "__pycache__").iterdir()):
        path.unlink()
        path.mkdir()
    monkeypatch.setenv("PROBFAT_CACHE", str(write("a file", "taken")))
    assert [doubling(), doubling()] == [True, True]
    monkeypatch.setenv("PROBFAT_CACHE", str(tmp_path / "home"))
    assert [doubling(), doubling()] == [True, False]


def test_a_kernel_is_compiled_again_when_what_it_imports_changes_and_not_otherwise(tmp_path):
    package = copy_of_the_package(tmp_path / "copy") / "probfat"
    head = "from probfat.numerics.compiled import kernel\n"
    (package / "constant.py").write_text("FACTOR = 2\n")
    (package / "inner.py").write_text(
        f"{head}from probfat.constant import FACTOR\n@kernel\ndef f(x): return FACTOR * x"
    )
    (package / "outer.py").write_text(f"{head}from probfat.inner import f\n@kernel\ndef g(x): return f(x) + 1")

    def outcome():
        script = "from probfat.outer import g; print(g(10), 'compiled' if g._hooked.stats.cache_misses else 'read')"
        return python(script, source=package.parent, NUMBA_CACHE_DIR="").stdout.strip()

    assert outcome() == "21 compiled"
    edit(package / "units.py", "import", "import ")
    os.utime(package / "outer.py")
    assert outcome() == "21 read"
    edit(package / "constant.py", "2", "3")
    assert outcome() == "31 compiled"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="nothing forks here")
def test_forked_processes_give_their_machine_code_different_names():
    script = """
import os, numba, probfat.numerics.compiled
from numba.core.bytecode import FunctionIdentity
for _ in range(2):
    if os.fork() == 0:
        print(FunctionIdentity.from_function(lambda: 0).unique_name, flush=True)
        os._exit(0)
    os.wait()
"""
    assert len(set(python(script).stdout.split())) == 2


def test_a_callee_is_compiled_once_whatever_numbers_its_callers_write_out():
    @inner_kernel
    def scaled(x, power, negated):
        return -(x**power) if negated else x**power

    @inner_kernel
    def pick(pair, index):
        return pair[numba.literally(index)]

    @kernel
    def caller(x):
        return scaled(x, 2, True) + scaled(x, 3, False) + pick((1, 0.5), 1)

    with numba.core.event.install_recorder("numba:compile") as record:
        assert caller(2.0) == 4.5
    names = [event.data["dispatcher"].py_func.__name__ for _, event in record.buffer if event.is_start]
    assert names.count("scaled") == 1


def test_kernels_raise_make_arrays_and_serve_plain_numba_functions():
    @summing_kernel
    def total(values):
        result = 0.0
        for value in values:
            result += value
        return result

    @kernel
    def shares(values):
        if len(values) == 0:
            raise ValueError("no values")
        return values / total(values)

    assert shares(np.array([1.0, 3.0])).tolist() == [0.25, 0.75]
    assert np.isnan(shares(np.zeros(1))).all()
    with pytest.raises(ValueError, match="no values"):
        shares(np.zeros(0))
    plain = numba.njit(lambda values: shares(values)[0])
    assert plain(np.array([1.0, 4.0])) == 0.2
    assert kernel(lambda values: 2 * plain(values))(np.array([1, 9])) == 0.2


def test_a_kernel_travels_to_another_process():
    Path("kernel.pickle").write_bytes(pickle.dumps(log_normal_cdf))
    assert float(python("import pickle; print(pickle.load(open('kernel.pickle', 'rb'))(0.0))").stdout) == np.log(0.5)


def test_closures_of_one_function_do_not_share_code():
    def times(factor):
        return kernel(lambda x: factor * x)

    assert [times(factor)(1.0) for factor in (2, 3, 4)] == [2, 3, 4]


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        ("fit", "sn", "data/synthetic/synthetic-steel-coupons.csv", "--model", "rfl"),
        ("assess", "models/shaft-crack.toml"),
    ],
    ids=["fit", "crack"],
)
def test_a_first_run_compiles_for_far_less_time_than_in_the_first_release(command, tmp_path):
    def compiling_seconds(source, cache):
        arguments = [source / word if "/" in word else word for word in command]
        folders = {"NUMBA_CACHE_DIR": str(tmp_path / cache), "PYTENSOR_FLAGS": f"base_compiledir={tmp_path / cache}"}
        marks = [sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])]
        for _ in ("cold", "warm"):
            python("from probfat.cli.app import main; main()", *arguments, "--no-report", source=source, **folders)
            marks.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]))
        return -np.diff(marks, 2)[0]

    # About a half or less; a busy machine moves either time by a fifth.
    assert compiling_seconds(ROOT, "new") < 0.7 * compiling_seconds(first_release(tmp_path / "release"), "old")


@pytest.mark.slow
def test_numbas_own_code_can_call_a_kernel_that_another_holds_a_copy_of():
    """As PyMC's numba backend does after a fit."""
    script = """
import numba, numpy as np
from probfat.numerics.compiled import kernel

@kernel
def long(unused, x):
    return np.sort(np.sin(x) + np.cos(x)).sum() + np.exp(x).cumsum()[-1]

@kernel
def twice(x):
    return long(0.0, x) + long(0.0, x.copy())

x = np.arange(4.0)
assert twice(x) == numba.njit(lambda x: long(2.0, x) + long(3.0, x + 0))(x)
"""
    python(script)
