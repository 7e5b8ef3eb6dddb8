"""Draws from anybody's model, as inputs of a life."""

import os
import re
from collections.abc import Collection
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import ArrayLike

from probfat import units
from probfat.errors import InputError, located, suggest
from probfat.formatting import counted, listed
from probfat.inference.diagnostics import MOST_R_HAT, Diagnostics
from probfat.inference.fit import Fit
from probfat.inference.fit_file import is_saved_fit, read_fit
from probfat.io.draw_tables import DrawTable, is_netcdf, read_draws
from probfat.io.stamps import stamp_of
from probfat.numerics.arrays import Floats, effective_count, normalised
from probfat.uncertainty.draws import Draws
from probfat.uncertainty.variable import Variable

if TYPE_CHECKING:
    import xarray as xr

_WEIGHTS = re.compile(r"(?i)\.?(importance[ _]?)?(log[ _]?)?weights?")
_FEWEST_DRAWS, _SHORTEST_CHAIN = 2, 20
_opened: "WeakValueDictionary[tuple[Path, str], Posterior]" = WeakValueDictionary()


class Posterior(Draws):
    """Draws from any model, such as one in PyMC, Stan or bambi.

    `posterior["m"]` is an uncertain number. It goes wherever a `Distribution` does, and may be a parameter of one.
    The variables of one `Posterior` stay paired, draw by draw; separate ones are independent. They are knowledge: all
    parts share one unknown value. An element of a vector is named as in ArviZ: `posterior["slope[steel]"]`.

    Parameters
    ----------
    source : InferenceData, DataTree, Dataset, DataFrame, dict, Fit, path or list of paths
        The draws. A file is netCDF, or a table with a column for each variable. A list has a file for each chain.
    weights : array or str, optional
        A weight for each draw, or the name of the variable that holds them. Without this, a variable called `weight`
        that sums to 1 is used, and otherwise all draws count alike.

    Attributes
    ----------
    values : dict of arrays
        Each variable's draws.
    weights : array
        They sum to 1.

    Examples
    --------
    >>> post = probfat.Posterior({"m": [2.9, 3.0, 3.2], "a0": [0.4, 0.5, 0.7]})
    >>> post["m"]
    m from the posterior (90% of its draws: 2.9 to 3.2)
    >>> 2 * post["m"] - 1
    ((2 * m) - 1) from the posterior (90% of its draws: 4.8 to 5.4)
    >>> flaw = probfat.Distribution("lognormal", median=post.quantity("a0", "mm"), log_sd=0.6)
    """

    def __init__(self, source: Any, weights: ArrayLike | str | None = None) -> None:
        is_file = isinstance(source, str | os.PathLike)
        self.name = Path(source).name if is_file else "the posterior"
        with located(os.path.normpath(source) if is_file else "Posterior"):
            if is_file and is_netcdf(path := Path(source).expanduser()) and is_saved_fit(path):
                source = Fit(*read_fit(path))
            self.fit = source if isinstance(source, Fit) else None
            if self.fit and not self.fit.is_posterior:
                raise InputError("a maximum-likelihood fit has no draws. Fit the posterior instead.")
            draws = self.fit.draws if self.fit else source if isinstance(source, Draws) else None
            self._table = DrawTable(dict(draws.values)) if draws else read_draws(source)
            columns = self._table.columns
            if (count := len(next(iter(columns.values()), ()))) < _FEWEST_DRAWS:
                raise InputError(f"it holds {counted(count, 'draw')}. Give a sampler's draws, or plain numbers.")
            self._weighted_by = weights if isinstance(weights, str) else None if draws else _weight_column(columns)
            if weights is None and draws:
                weights = draws.weights
            elif weights is None or isinstance(weights, str):
                weights = self._column(self._weighted_by) if self._weighted_by else np.ones(count)
                weights = normalised(weights) if self._weighted_by == ".log_weight" else weights
            else:
                self._weighted_by = "weights"
            super().__init__(columns, _checked_weights(weights, count))

    def __getitem__(self, name: str) -> Variable:
        """One variable, as a plain number."""
        return self.quantity(name, None)

    def quantity(self, name: str | Variable, unit: str | None) -> Variable:
        """One variable, or a result of arithmetic on some, whose draws are in `unit`, such as "mm" or "ksi"."""
        with located(self.name):
            if unit is not None and not (isinstance(unit, str) and units.kind_of(unit)):
                raise InputError(f'"{unit}" is not a known unit. Give, say, "mm" or "MPa".')
            if isinstance(name, Variable):
                if name.unit:
                    raise InputError(f'"{name.name}" is in {name.unit} already. Use it as it is.')
                return Variable(name.posterior, name.name, name.stated, name.roots, unit)
            headed = (column for column in self.values if column.startswith(f"{name} [") and _unit_of(column))
            name = name if name in self.values else next(headed, name)
            draws = self._column(name)
            if (stated := _unit_of(name)) and units.spelling(unit or stated) != units.spelling(stated):
                raise InputError(f'"{name}" is in {stated}, and not in {unit}. Leave out the unit.')
        return Variable(self, name, draws, (name,), unit or stated)

    def to_dataset(self) -> "xr.Dataset":
        """The variables on the dimension `draw`, with the coordinate `weight`."""
        import xarray as xr

        variables = {name: ("draw", draws) for name, draws in self.values.items() if name != self._weighted_by}
        return xr.Dataset(variables, coords={"weight" + "s" * ("weight" in variables): ("draw", self.weights)})

    def __repr__(self) -> str:
        return f"Posterior({counted(len(self), 'draw')} of {listed(list(self.values), 12)})"

    def __iter__(self) -> Any:
        return iter(self.values)

    def is_of(self, fit: Fit) -> bool:
        return (
            self.fit is not None and np.array_equal(self.weights, fit.draws.weights) and self.fit.typical == fit.typical
        )

    def repeats(self, other: "Posterior") -> bool:
        """Whether both hold the same draws of a variable that varies."""
        shared = self.values.keys() & other.values.keys() - {self._weighted_by, "chain", "draw"}
        return any(np.ptp(self.values[n]) and np.array_equal(self.values[n], other.values[n]) for n in shared)

    def autocorrelation_time(self, names: Collection[str]) -> float:
        """How many draws of these variables are worth one independent draw; 1 where their order is not known."""
        diagnostics = self._diagnostics(frozenset(names))
        return max(len(self) / max(diagnostics.least_ess, 1), 1.0) if diagnostics else 1.0

    def assumption(self, names: Collection[str]) -> str:
        weighted = f', weighted by "{self._weighted_by}"' * bool(self._weighted_by)
        return f"From {self.name}, {counted(len(self), 'draw')} of {listed(list(names))} were used together{weighted}."

    def warnings(self, names: Collection[str]) -> list[str]:
        """Of a result that rests on these variables."""
        if self.fit:
            return self.fit.warnings
        diagnostics, divergences, causes = self._diagnostics(frozenset(names)), self._table.divergences, []
        if divergences:
            causes.append(f"its sampler had {counted(divergences, 'divergence')}")
        if diagnostics and diagnostics.worst_r_hat > MOST_R_HAT:
            causes.append(f"its chains disagree (R-hat {diagnostics.worst_r_hat:.3f}, limit {MOST_R_HAT})")
        found = [f"The draws of {self.name} may be wrong: {listed(causes)}. Sample again before you decide."]
        unused = [name for name in self.values if _WEIGHTS.fullmatch(name) and name not in (*names, self._weighted_by)]
        return found * bool(causes) + [
            f'In {self.name}, "{name}" was not used to weight the draws. For that, call it "weight" and scale it to a '
            "sum of 1."
            for name in unused * (not self._weighted_by)
        ]

    @lru_cache(maxsize=8)  # noqa: B019 (few, and every part of a fleet asks)
    def _diagnostics(self, names: frozenset[str]) -> Diagnostics | None:
        chains, varying = self._table.chains, [name for name in names if np.ptp(self.values[name])]
        if not (chains and varying) or len(self) < _SHORTEST_CHAIN * chains:
            return None
        chains = max(chains, 2)  # a single chain is compared with itself
        whole = len(self) // chains * chains
        return Diagnostics.of({name: self.values[name][:whole].reshape(chains, -1) for name in varying}, 0)

    def _column(self, name: str) -> Floats:
        columns = self._table.columns
        if name not in columns:
            vector = str(name).partition("[")[0]
            elements = [f'"{column}"' for column in columns if column.startswith((f"{vector}[", f"{vector}."))]
            remedy = f"Name an element: {listed(elements, 3)}." if elements else suggest(str(name), list(columns)[:200])
            raise InputError(f'there is no single variable "{name}". {remedy}')
        if len(bad := np.flatnonzero(~np.isfinite(columns[name]))):
            rows = self._table.row_numbers
            place = f"draw {bad[0]}" if rows is None else f"row {rows[bad[0]]}"
            raise InputError(
                f'"{name}" is not a finite number in {counted(len(bad), "draw")}, first in {place}. Mend the model or '
                "the table: leaving such draws out could hide the risk."
            )
        return columns[name]


def posterior_in(path: Path) -> Posterior:
    """The same object each time that a study names the file, so that its variables stay paired."""
    with located(os.path.normpath(path)):
        is_netcdf(path)
    return _kept(path.resolve(), stamp_of(path).digest)


@lru_cache(maxsize=4)  # every part of a fleet names the same few files
def _kept(path: Path, digest: str) -> Posterior:
    return _opened.get((path, digest)) or _opened.setdefault((path, digest), Posterior(path))


def _unit_of(name: str) -> str | None:
    match = re.search(r" \[(.+)\]$", name)
    return match[1] if match and units.kind_of(match[1]) else None


def _weight_column(columns: dict[str, Floats]) -> str | None:
    if ".log_weight" in columns:  # as R's package posterior writes them
        return ".log_weight"
    return next((name for name in ("weight", "weights") if abs(np.sum(columns.get(name, 0)) - 1) < 1e-3), None)


def _checked_weights(weights: Any, count: int) -> Floats:
    try:
        found = np.asarray(weights, dtype=float).ravel()
    except (TypeError, ValueError):
        found = np.zeros(0)
    if len(found) != count or not np.isfinite(found).all() or (found < 0).any() or not effective_count(found):
        raise InputError(f"weights: must be {count:,} numbers, none below 0. For logarithms, give their exponentials.")
    return found / found.sum()
