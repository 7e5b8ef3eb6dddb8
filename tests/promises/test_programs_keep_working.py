import pytest

from tests.promises.offered import OFFERS, pinned


@pytest.mark.parametrize("kind", OFFERS)
def test_what_is_offered_is_what_is_pinned(kind):
    offered, promised = set(OFFERS[kind]()), pinned(kind)
    assert not promised - offered, "These were released, and must keep working."
    assert not offered - promised, "These will be promised for good. If so meant: python -m tests.promises.offered"
