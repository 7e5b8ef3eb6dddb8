"""The errors and warnings that users meet."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

MOST_PROBLEMS_SHOWN = 30


class InputError(ValueError):
    """Input that cannot be used. The message gives the place, the cause and the remedy.

    Attributes
    ----------
    problems : tuple of str
        One message for each problem. All that can be found in one pass come together.

    Examples
    --------
    >>> try:
    ...     probfat.read_sn({"stress [MPa]": [300, 250, 200], "cycles": [1e5, -4e5, 2e6]})
    ... except probfat.InputError as error:
    ...     print(len(error.problems), "row" in error.problems[0])
    1 True
    """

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
    """An answer that needs care, such as an extrapolation.

    Only an answer that is a plain number raises it. A result object lists its own under `warnings`.

    Examples
    --------
    >>> import warnings
    >>> tests = probfat.read_sn({"stress [MPa]": [400, 350, 300, 250], "cycles": [4e4, 1.3e5, 2.1e5, 9e5]})
    >>> fit = probfat.Basquin().fit_mle(tests)
    >>> with warnings.catch_warnings(record=True) as raised:
    ...     warnings.simplefilter("always")
    ...     life = fit.life_quantile("100 MPa", 0.5)
    >>> raised[0].category.__name__
    'ProbfatWarning'
    """


class ConvergenceWarning(ProbfatWarning):
    """The sampler did not converge, or the optimiser reached no maximum: the fit must not be used for a decision.

    The fit is still returned, with `converged` false and the cause in its `warnings`.

    Examples
    --------
    Stop a script at the first such fit:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", probfat.ConvergenceWarning)
    ...     tests = probfat.read_sn({"stress [MPa]": [400, 350, 300, 250], "cycles": [4e4, 1.3e5, 2.1e5, 9e5]})
    ...     probfat.Basquin().fit_mle(tests).converged
    True
    """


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


def require_choice(what: str, word: str, known: Iterable[str], remark: str = "") -> None:
    known = list(known)
    if word not in known:
        raise InputError(f'"{word}" is not a known {what}. {suggest(str(word), known)} {remark}'.strip())


def require_probability(what: str, value: float) -> None:
    if not 0 < value < 1:
        raise InputError(f"{what} must lie between 0 and 1, and is {value:g}. Write 5% as 0.05.")
