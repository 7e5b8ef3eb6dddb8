"""Stress gradients: each site's Kg for each load case, and the one equivalent Kg that gives the same life."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PrivateAttr, StrictInt, field_validator

from probfat import units
from probfat.errors import InputError, located
from probfat.formatting import number
from probfat.io.scans.stress_maps import StressMap, read_stress_map
from probfat.life.inputs import Point
from probfat.life.loads.loading import Spectrum
from probfat.life.stress_life.response import Response, log_damage_at, log_strength
from probfat.mechanics.binning import binned
from probfat.numerics.arrays import Flags, Floats
from probfat.numerics.clusters import cluster, cluster_means
from probfat.read_settings import ReadSettings
from probfat.settings import Converted, KeyedError, Source, Takes

_GRID = 40
_MIXES = 96
_LEAST_FACTOR = 1e-3
_BINS = 32


class StressGradient(ReadSettings):
    """The stress over a surface in one load case: the keys of one entry of `[[gradients]]` in a study file.

    Parameters
    ----------
    file : file, DataFrame or dict
        Columns `x` and `y`, with the `stress`, or with `kg`, the local over the stated stress.
    segments : list of int
        The mission's segments that this case covers, counted from 1; all unless given.
    reference : stress or two lengths
        For a map of stress: its stress where the loading is stated, or that place.
    column, unit, sheet, decimal, encoding : optional
        How to read the file, where the reader's guess is wrong.

    Examples
    --------
    >>> bending = {"x [mm]": [0, 50, 100], "stress [MPa]": [400, 300, 200]}
    >>> probfat.StressGradient(file=bending, reference="400 MPa", segments=[1]).segments
    [1]
    """

    file: Source = Field(description="Columns `x` and `y`, with the `stress` of one load case or its `kg`.")
    segments: Converted[list[StrictInt]] = Field(
        default=[], description="The mission's segments that this case covers, counted from 1; all unless given."
    )
    reference: Annotated[Any, Takes("stress, or two lengths")] = Field(
        default=None,
        description='For a map of stress: its stress where the loading is stated; or that place, such as `["0 '
        'mm", "0 mm"]`.',
    )

    _map: StressMap = PrivateAttr()
    _reference: float = PrivateAttr(default=1.0)

    @field_validator("segments", mode="before")
    @classmethod
    def _listed(cls, value: Any) -> Any:
        return value.tolist() if isinstance(value, np.ndarray) else value

    @property
    def map(self) -> StressMap:
        return self._map

    def prepare(self) -> None:
        self._map = read_stress_map(self.file, self.read_options)
        if self._map.is_factor == (self.reference is not None):
            needed = (
                'is missing. Give the map\'s stress where the loading is stated, or that place as ["0 mm", "0 mm"].'
            )
            raise KeyedError(
                ("reference", "goes with a map of stress. Leave it out." if self._map.is_factor else needed)
            )
        with located("reference"):
            if isinstance(self.reference, list):
                place = {axis: np.array([units.quantity(place, "length")]) for axis, place in zip("xy", self.reference)}  # noqa: B905
                self._reference = float(self.factors(place, np.array(["the place"]))[0])
            elif self.reference is not None:
                self._reference = units.quantity(self.reference, "stress")
            if abs(self._reference) <= _LEAST_FACTOR * np.abs(self._map.values).max() and not self._map.is_factor:
                raise InputError("the stress there is next to nothing. Choose a place that this load case stresses.")

    def factors(self, places: Mapping[str, Floats], names: Floats) -> Floats:
        """Kg, the local over the reference stress. A place off the map is refused."""
        if missing := [axis for axis in self._map.places if axis not in places]:
            raise InputError(f"the map varies with {missing[0]}, which is not given for every site. Add that column.")
        values, inside = self._at(np.column_stack([places[axis] for axis in self._map.places]))
        if not inside.all():
            first = np.argmin(inside)
            where = ", ".join(f"{axis} = {number(places[axis][first])} mm" for axis in self._map.places)
            raise InputError(
                f"{names[first]}, at {where}, lies outside {self._map.reading.source}. Give both one origin, or widen "
                "the map."
            )
        return values / self._reference

    def even_places(self) -> dict[str, Floats]:
        """Places that each stand for an equal share of the map's area."""
        steps = _GRID ** (3 - len(self._map.places))
        shares = (np.arange(steps) + 0.5) / steps
        axes = np.meshgrid(*(place.min() + np.ptp(place) * shares for place in self._map.places.values()))
        grid = np.column_stack([ax.ravel() for ax in axes])
        return dict(zip(self._map.places, grid[self._at(grid)[1]].T, strict=True))

    def _at(self, wanted: Floats) -> tuple[Floats, Flags]:
        """Linear between the points; just outside them, the nearest one's value."""
        from scipy import interpolate, spatial

        points, values = np.column_stack(list(self._map.places.values())), self._map.values
        distance, nearest = spatial.KDTree(points).query(wanted)
        if points.shape[1] == 1:
            order = np.lexsort((-np.abs(values), points[:, 0]))
            along, first = np.unique(points[order, 0], return_index=True)
            found = np.interp(wanted[:, 0], along, values[order][first], np.nan, np.nan)
        else:
            try:
                found = interpolate.LinearNDInterpolator(points, values)(wanted)
            except spatial.QhullError:
                raise InputError("the map's points lie on one line. Give only x or only y, or add points.") from None
        between = np.isfinite(found)
        return np.where(between, found, values[nearest]), between | (distance < 0.02 * np.ptp(points, axis=0).max())


def case_of_segments(gradients: Sequence[StressGradient], count: int) -> list[int]:
    """The index of each segment's map."""
    cases: dict[int, int] = {}
    for i, gradient in enumerate(gradients):
        for segment in gradient.segments or range(1, count + 1):
            if not 1 <= segment <= count or segment in cases:
                cause = "has a map already" if segment in cases else f"is not among the mission's 1 to {count}"
                raise InputError(f"gradients[{i}].segments: segment {segment} {cause}. Give each segment one map.")
            cases[segment] = i
    if bare := [segment for segment in range(1, count + 1) if segment not in cases]:
        raise InputError(f"gradients: segment {bare[0]} has no map. List it under segments, or add a map.")
    return [cases[segment] for segment in range(1, count + 1)]


def equivalent_factors(response: Response, by_segment: Floats, log_notch_factors: Floats) -> Floats:
    """From Kg [site, segment], the one factor on the whole mission that does the same damage.

    The two agree at the worst site's median life; for one load case they agree at every life.
    """
    size = np.maximum(np.abs(by_segment).max(axis=1), _LEAST_FACTOR)
    if (by_segment >= 0).all() and np.ptp(by_segment, axis=1).max() == 0:
        return size
    mixes, severity, ones = by_segment / size[:, None], np.log(size) + log_notch_factors, np.ones(len(size))
    labels, loading = cluster(mixes, severity, ones, _MIXES), response.loading
    whole = _few_blocks(loading.spectrum(Point()))
    longest = np.log(max(1e6 / loading.clock.cycles, 1))
    log_missions = np.minimum(-log_damage_at(response, Point(), whole, severity.max()), longest)
    local = [
        log_strength(response, Point(), _few_blocks(loading.local_spectrum(mix)), log_missions)
        for mix in np.column_stack([cluster_means(mix, labels, ones) for mix in mixes.T])
    ]
    shifts = log_strength(response, Point(), whole, log_missions) - np.array(local)
    return np.maximum(size * np.exp(np.nan_to_num(shifts, nan=0.0, posinf=0.0, neginf=-50.0))[labels], _LEAST_FACTOR)


def _few_blocks(spectrum: Spectrum) -> Spectrum:
    if len(spectrum.cycles) <= 8 * _BINS:
        return spectrum if len(spectrum.cycles) else Spectrum(*np.zeros((3, 1)))
    return Spectrum(*binned(*spectrum, spectrum.amplitude, _BINS)).with_extremes_of(spectrum)
