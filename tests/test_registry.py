from abc import ABC, abstractmethod
from typing import ClassVar

import pytest

import probfat
from probfat.registry import Registered


class Family(Registered, ABC):
    registered: ClassVar[dict] = {}

    @abstractmethod
    def physics(self): ...


def member(**body):
    return type("Mine", (Family,), {"physics": lambda self: 1, "__module__": __name__} | body)


def test_a_name_registered_again_is_replaced_unless_built_in():
    probfat.register(member(name="mine"))
    second = probfat.register(member(name="mine"))
    assert Family.registered == {"mine": second}
    probfat.register(member(name="theirs", __module__="probfat.physics"))
    with pytest.raises(probfat.InputError, match="built in"):
        probfat.register(member(name="theirs"))


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (member(), "no name"),
        (member(name="mine")(), "not an instance"),
        (int, "subclass"),
        (member(name="mine", physics=Family.physics), "Give it: physics"),
    ],
)
def test_what_cannot_be_registered_is_refused(wrong, message):
    with pytest.raises(probfat.InputError, match=message):
        probfat.register(wrong)
