"""What the reference asks of a life method: one feature's chance of failing, given the inputs in `x`."""

from scipy import special

from tests.random_studies.quadrature import mass, result
from tests.random_studies.variables import number


class NoReferenceError(Exception):
    """The study is valid, but has no input that can be integrated in closed form."""


class Feature:
    """A method takes from `inputs` the variables that it integrates itself; the rest are left to the quadrature."""

    depth = 0  # of the quadrature that the method does itself

    def score(self, x, life):
        """The normal score of the chance of failing by `life`."""
        raise NotImplementedError

    def failing(self, x, start, end, floor, tolerance):
        """The chance of failing after `start` and by `end`."""
        return within(self.score(x, start) if start else None, self.score(x, end), floor)

    def gone(self, x, life, floor, tolerance):
        """The chance of having left service by `life`."""
        return self.failing(x, 0.0, life, floor, tolerance)

    def limits(self, variables):
        """For `quadrature.expect`, given the variables that are left, in their order."""
        return {}


def within(earlier, later, floor):
    """The chance between two scores, with its guide. `earlier` is None for a span that starts from new."""
    if earlier is None:
        return result(floor, special.ndtr(later))
    return result(floor, mass(earlier, later), guides=special.ndtr(earlier))


def life_per_mission(study):
    loading = study["loading"]
    return number(loading.get("duration", sum(segment.get("cycles", 1) for segment in loading["segments"])))
