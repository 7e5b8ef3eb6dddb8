import json
import os
from typing import NamedTuple

import hypothesis
import pytest

import probfat
from probfat.registry import Registered
from tests.support import SHAFT_TESTS, synthetic_tests

os.environ["MPLBACKEND"] = "Agg"
hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
hypothesis.settings.load_profile("seeded")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture(autouse=True)
def _own_folders(tmp_path, monkeypatch):
    monkeypatch.setenv("PROBFAT_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capfd):
    """The command line, in this process."""
    from probfat.cli.app import main

    def call(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        out, err = capfd.readouterr()
        return Outcome(ended.value.code or 0, out, err)

    return call


@pytest.fixture
def write(tmp_path):
    def make(content, name="table.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return make


@pytest.fixture(scope="session")
def shaft_fit():
    return probfat.Basquin().fit(SHAFT_TESTS)


@pytest.fixture(scope="session")
def rfl_fit():
    return probfat.RandomFatigueLimit().fit(synthetic_tests())


@pytest.fixture(autouse=True)
def _forget_registrations():
    """What a test registers must not reach the next."""
    yield
    for family in Registered.__subclasses__():
        for name, member in list(family.registered.items()):
            if not member.__module__.startswith("probfat."):
                del family.registered[name]
