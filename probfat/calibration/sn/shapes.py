"""The S-N shapes by name. Importing this module registers those that are built in."""

from dataclasses import fields

from probfat.calibration.sn.power_laws import Basquin, RandomFatigueLimit, Stromeyer
from probfat.calibration.sn.shape import SNShape
from probfat.errors import InputError, require_choice
from probfat.inference.priors import Priors
from probfat.registry import register

register(Basquin)
register(Stromeyer)
register(RandomFatigueLimit)

DEFAULT_SHAPE = Basquin.name
SHAPES = SNShape.registered


def sn_shape(name: str, priors: Priors | None = None, **options: str | None) -> SNShape:
    """A shape by the names that commands and study files use. Options that are None keep their default."""
    require_choice("S-N model", name, SHAPES)
    stated = {key: value for key, value in options.items() if value is not None}
    if stray := stated.keys() - {field.name for field in fields(SHAPES[name])}:
        raise InputError(f"the {name} model has no {min(stray).replace('_', ' ')}. Leave it out, or change the model.")
    return SHAPES[name](priors=priors or {}, **stated)
