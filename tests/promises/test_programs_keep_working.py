import pytest

from tests.promises.offered import OFFERS, pinned, still_kept


@pytest.mark.parametrize("kind", OFFERS)
def test_what_is_offered_is_what_is_pinned(kind):
    offered, promised = set(OFFERS[kind]()), pinned(kind)
    assert not promised - still_kept(offered), "These were released, and must keep working."
    assert not offered - promised, "These will be promised for good. If so meant: python -m tests.promises.offered"


def test_a_required_argument_may_become_optional_and_no_more():
    assert "f(0: a)" in still_kept({"f(0: a=None)"})
    assert "f(0: a=None)" not in still_kept({"f(0: a)"})
    assert "f(0: a=1)" not in still_kept({"f(0: a=2)"})
    assert "f(0: a)" not in still_kept({"f(1: a=None)"})
