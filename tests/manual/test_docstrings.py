"""Every public name has a NumPy-style docstring, whose example runs."""

import doctest
import re

import pytest

import probfat
from tools import public

NAMES = [*public.exported(), *public.results()]
METHODS = {member.thing: member for name in NAMES for member in name.members if member.thing}
# A posterior takes seconds to sample.
_SAMPLES = re.compile(r">>> .*(\.fit|\.sample)\(")


def cases(names):
    return [pytest.param(n, id=n.name, marks=[pytest.mark.slow] * bool(_SAMPLES.search(n.text))) for n in names]


@pytest.mark.parametrize("name", NAMES, ids=lambda name: name.name)
def test_a_public_name_has_an_example_and_explains_its_arguments(name):
    assert re.search(r"^Examples\n-{8}\n(.*\n)*>>> ", name.text, re.MULTILINE)
    assert not name.arguments or "\nParameters\n----------\n" in name.text


@pytest.mark.parametrize("name", cases(name for name in [*NAMES, *METHODS.values()] if ">>>" in name.text))
def test_the_example_gives_what_it_shows(name):
    example = doctest.DocTestParser().get_doctest(name.text, {"probfat": probfat}, name.name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(example)
    assert outcome.attempted
    assert not outcome.failed
