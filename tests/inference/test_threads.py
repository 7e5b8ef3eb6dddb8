import logging
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor, wait

import pytest

import probfat
from probfat.inference.isolation import ignoring_warnings, keeping_warning_filters
from probfat.inference.sampler import density
from probfat.inference.stack import load, working_on_graphs
from tests.support import SHAFT_TESTS, python

SETTINGS = ("cxx", "floatX", "numba__cache", "numba__fastmath", "mode", "optimizer")


def pytensor_settings():
    return tuple(getattr(load("pytensor").config, name) for name in SETTINGS)


@pytest.mark.filterwarnings("error")
def test_fits_in_two_threads_are_those_of_one_and_change_nothing(monkeypatch):
    models = [probfat.Basquin(scatter="lognormal"), probfat.Basquin(scatter="weibull")]
    alone = [model.fit(SHAFT_TESTS).parameters for model in models]
    monkeypatch.setattr(density, "_compiled", {})

    def state():
        return list(warnings.filters), warnings.showwarning, logging.getLogger("pytensor.configdefaults").level

    with load("pytensor").config.change_flags(cxx="the user's", floatX="float32"), ThreadPoolExecutor(2) as pool:
        before, seen = state(), {pytensor_settings()}
        fits = [pool.submit(model.fit, SHAFT_TESTS) for model in models]
        while wait(fits, timeout=0.005).not_done:
            seen.add(pytensor_settings())
        assert seen == {pytensor_settings()}
        assert state() == before
    assert [fit.result().parameters for fit in fits] == alone


def test_what_pytensor_changes_for_one_thread_is_hidden_from_the_others():
    config, before = load("pytensor").config, pytensor_settings()
    with working_on_graphs(), config.change_flags(optimizer="o1"), ThreadPoolExecutor(1) as pool:
        assert (config.cxx, config.optimizer) == ("", "o1")
        assert pool.submit(pytensor_settings).result() == before


def test_one_thread_does_not_hide_the_warnings_of_another():
    with warnings.catch_warnings(record=True) as raised, ThreadPoolExecutor(1) as pool:
        warnings.simplefilter("always")
        with ignoring_warnings(UserWarning):
            warnings.warn("hidden", stacklevel=1)
            warnings.warn("of another kind", RuntimeWarning, stacklevel=1)
            pool.submit(warnings.warn, "of another thread").result()
        warnings.warn("later", stacklevel=1)
    assert [str(warning.message) for warning in raised] == ["of another kind", "of another thread", "later"]


def test_filters_survive_libraries_that_restore_them_in_the_wrong_order():
    before, inside, first_has_left = list(warnings.filters), threading.Event(), threading.Event()

    def second():
        with keeping_warning_filters(), warnings.catch_warnings():
            inside.set()
            first_has_left.wait(10)

    with ThreadPoolExecutor(1) as pool:
        with keeping_warning_filters(), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            pool.submit(second)
            inside.wait(10)
        first_has_left.set()
    assert warnings.filters == before


@pytest.mark.slow
def test_first_fits_in_two_threads_of_a_new_process(tmp_path):
    """Both threads import PyMC and compile."""
    script = """
import logging, sys, warnings, probfat
from concurrent.futures import ThreadPoolExecutor
import pandas, scipy.optimize, scipy.stats, xarray  # each adds filters of its own

models = [probfat.Basquin(scatter=name) for name in ("lognormal", "weibull")]
tests = probfat.read_sn(sys.argv[1])
for name in ("pytensor", "pymc"):
    logging.getLogger(name).setLevel(logging.CRITICAL)

def state():
    loggers = map(logging.getLogger, (None, "pytensor", "pymc", "pytensor.configdefaults"))
    return list(warnings.filters), warnings._showwarnmsg_impl, [(x.level, list(x.filters)) for x in loggers]

before = state()
fits = list(ThreadPoolExecutor(2).map(lambda model: model.fit(tests).parameters, models))
assert state() == before
import pytensor
assert (pytensor.config.cxx, pytensor.config.numba__cache) == ("false", True)
assert fits == [model.fit(tests).parameters for model in models]
"""
    folders = {"NUMBA_CACHE_DIR": str(tmp_path), "PYTENSOR_FLAGS": f"base_compiledir={tmp_path},cxx=false"}
    assert python(script, SHAFT_TESTS, **folders).stderr == ""
