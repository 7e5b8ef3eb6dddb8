"""The errors and warnings that users meet."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

MOST_PROBLEMS_SHOWN = 30


class InputError(ValueError):
    """Input that cannot be used. The message gives the place, the cause and the remedy."""

    place = ""

    def __init__(self, *problems: str) -> None:
        self.problems = tuple(dict.fromkeys(problems))
        super().__init__(*self.problems)

    def __str__(self) -> str:
        place = f"{self.place}: " if self.place else ""
        if len(self.problems) == 1:
            return place + self.problems[0]
        lines = [f"  - {problem}" for problem in self.problems[:MOST_PROBLEMS_SHOWN]]
        if len(self.problems) > MOST_PROBLEMS_SHOWN:
            lines.append(f"  ... and {len(self.problems) - MOST_PROBLEMS_SHOWN} more")
        return "\n".join([f"{place}{len(self.problems)} problems:", *lines])


class ProbfatWarning(UserWarning):
    """An answer that needs care, such as an extrapolation."""


class ConvergenceWarning(ProbfatWarning):
    """The sampler did not converge, or the optimiser reached no maximum: the fit must not be used for a decision."""


def warn(sentences: Iterable[str]) -> None:
    """For answers that are plain numbers, and so have no list of warnings to carry."""
    for sentence in sentences:
        warnings.warn(sentence, ProbfatWarning, stacklevel=3)


class Problems:
    """Collects input errors, so that the user learns of all of them in one run."""

    def __init__(self) -> None:
        self.found: list[str] = []

    @contextmanager
    def collect(self, place: str = "") -> Iterator[None]:
        try:
            with located(place):
                yield
        except InputError as error:
            self.found += error.problems

    def raise_any(self) -> None:
        if self.found:
            raise InputError(*self.found)


@contextmanager
def located(place: str, once: bool = False) -> Iterator[None]:
    """Put a file or key in front of each input error raised inside, or `once` in front of them all."""
    try:
        yield
    except InputError as error:
        if once or not place:
            error.place = place or error.place
            raise
        raise InputError(*(f"{place}: {problem}" for problem in error.problems)) from None


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, or all of them if none is near."""
    by_lower = {name.lower(): name for name in known}
    near = get_close_matches(word.lower(), by_lower, n=1, cutoff=0.6)
    if near:
        return f'Did you mean "{by_lower[near[0]]}"?'
    return f"Use one of: {', '.join(by_lower.values())}."


def require_choice(what: str, word: str, known: Iterable[str]) -> None:
    known = list(known)
    if word not in known:
        raise InputError(f'"{word}" is not a known {what}. {suggest(str(word), known)}')


def require_probability(what: str, value: float) -> None:
    if not 0 < value < 1:
        raise InputError(f"{what} must lie between 0 and 1, and is {value:g}. Write 5% as 0.05.")


def flags_as_keys(sentence: str) -> str:
    """A remedy that names a command's option, reworded for a study file."""
    sentence = re.sub(r'--(column|unit) (\w+)=(?:"([^"]*)"|(\w+|\.\.\.))', r'\1 = { \2 = "\3\4" }', sentence)
    sentence = re.sub(r"--(decimal|unit) (point|comma|microstrain)\b", r'\1 = "\2"', sentence)
    return re.sub(r"(?<![\w-])--([a-z][a-z-]+)", lambda flag: f"the key {flag[1].replace('-', '_')}", sentence)
