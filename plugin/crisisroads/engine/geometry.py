"""Many lines as flat arrays, and a projection in which to measure them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pyproj
import shapely

from ..common.collector import uncollected
from .arrays import Bools, Columns, Floats, Ints, Objects, offsets_of, owners_of, ranges, sums

_ELLIPSOID = pyproj.Geod(ellps="WGS84")


class LocalProjection:
    """Metres east and north of the middle of some points. Conformal, so "nearest" keeps its meaning."""

    def __init__(self, lonlat: Floats) -> None:
        # The mean of directions is right across the 180th meridian too.
        lon = np.degrees(np.angle(np.exp(1j * np.radians(lonlat[:, 0])).mean()))
        self._project = pyproj.Proj(proj="sterea", lon_0=lon, lat_0=lonlat[:, 1].mean(), ellps="WGS84")

    def __call__(self, lonlat: Floats) -> Floats:
        """Project an (n, 2) array of longitudes and latitudes."""
        return np.column_stack(self._project(lonlat[:, 0], lonlat[:, 1]))

    def back(self, xy: Floats) -> Floats:
        """Return the longitudes and latitudes of projected points."""
        return np.column_stack(self._project(xy[:, 0], xy[:, 1], inverse=True))


@dataclass(frozen=True)
class Polylines:
    """Line i has the vertices `xy[offsets[i]:offsets[i + 1]]`."""

    xy: Floats
    offsets: Ints

    @classmethod
    def from_shapely(cls, lines: Objects) -> Self:
        """Take the x and y of LineStrings."""
        return cls(shapely.get_coordinates(lines), offsets_of(shapely.get_num_coordinates(lines)))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __add__(self, other: "Polylines") -> "Polylines":
        return Polylines(np.concatenate([self.xy, other.xy]), np.append(self.first, other.offsets + len(self.xy)))

    @cached_property
    def owner(self) -> Ints:
        """The line of each vertex."""
        return owners_of(self.offsets)

    @property
    def first(self) -> Ints:
        """The index of each line's first vertex."""
        return self.offsets[:-1]

    @property
    def last(self) -> Ints:
        """The index of each line's last vertex."""
        return self.offsets[1:] - 1

    def to_shapely(self) -> Objects:
        """Make LineStrings."""
        if not len(self):
            return np.empty(0, dtype=object)
        with uncollected():
            return shapely.from_ragged_array(shapely.GeometryType.LINESTRING, self.xy, (self.offsets,))

    def projected(self, projection: LocalProjection) -> "Polylines":
        """Return the same lines in metres."""
        return Polylines(projection(self.xy), self.offsets)

    def unwrapped(self) -> "Polylines":
        """Let lines of longitude and latitude run on past 180°, where they would jump round the Earth."""
        if not len(self) or np.ptp(self.xy[:, 0]) <= 180:
            return self
        turns = np.rint((self.xy[self.first, 0][self.owner] - self.xy[:, 0]) / 360)
        return Polylines(self.xy + np.outer(turns, (360, 0)), self.offsets)

    def geodesic_lengths(self) -> Floats:
        """Measure lines of longitude and latitude on the ellipsoid, in metres."""
        steps = np.asarray(_ELLIPSOID.line_lengths(self.xy[:, 0], self.xy[:, 1]))
        inside = self.owner[1:] == self.owner[:-1]
        return sums(self.owner[1:][inside], steps[inside], len(self))

    def measure(self) -> Floats:
        """Give each vertex its planar distance along all the lines laid end to end, one unit apart."""
        steps = np.hypot(*np.diff(self.xy, axis=0).T)
        steps[self.last[:-1]] = 1.0
        return np.concatenate([[0.0], np.cumsum(steps)])

    def take(self, lines: Ints, backward: Bools | None = None) -> "Polylines":
        """Pick lines, turning round those marked `backward`."""
        first, after = self.offsets[:-1][lines], self.offsets[1:][lines]
        turned = np.zeros(len(lines), dtype=bool) if backward is None else backward
        counts, starts = after - first, np.where(turned, after - 1, first)
        return Polylines(self.xy[ranges(starts, counts, np.where(turned, -1, 1))], offsets_of(counts))

    def cut(self, measure: Floats, lines: Ints, start: Floats, end: Floats) -> "Polylines":
        """Return the stretch of each of `lines` between two fractions of its length by `measure`."""
        low, high = measure[self.first[lines]], measure[self.last[lines]]
        ends = [np.where(share >= 1, high, low + share * (high - low)) for share in (start, end)]
        inner = np.searchsorted(measure, ends[0], side="right")
        counts = np.maximum(np.searchsorted(measure, ends[1], side="left") - inner, 0)
        offsets = offsets_of(counts + 2)
        xy = np.empty((offsets[-1], 2))
        xy[ranges(offsets[:-1] + 1, counts)] = self.xy[ranges(inner, counts)]
        for axis in (0, 1):
            xy[offsets[:-1], axis] = np.interp(ends[0], measure, self.xy[:, axis])
            xy[offsets[1:] - 1, axis] = np.interp(ends[1], measure, self.xy[:, axis])
        return Polylines(xy, offsets)


@dataclass(frozen=True)
class Pieces(Columns):
    """Stretches of links, each between two fractions of its link's length and two nodes."""

    link: Ints
    start: Floats
    end: Floats
    tail: Ints
    head: Ints


def split_links(tail: Ints, head: Ints, cut_link: Ints, cut_at: Floats, cut_node: Ints) -> Pieces:
    """Split links at cuts, each a fraction strictly inside its link, with the node that it becomes."""
    link = np.concatenate([np.arange(len(tail)), cut_link])
    start = np.concatenate([np.zeros(len(tail)), cut_at])
    order = np.lexsort((start, link))
    link, start, tails = link[order], start[order], np.concatenate([tail, cut_node])[order]
    is_last = np.append(link[1:] != link[:-1], True)
    end = np.where(is_last, 1.0, np.roll(start, -1))
    return Pieces(link, start, end, tails, np.where(is_last, head[link], np.roll(tails, -1)))


def fraction_along(lines: Objects, points: Objects) -> Floats:
    """Return how far along each LineString its point is nearest, from 0 to 1."""
    length = shapely.length(lines)
    return np.clip(shapely.line_locate_point(lines, points) / np.where(length > 0, length, 1), 0, 1)


def places_along(lines: Objects, along_m: Floats) -> Floats:
    """Return the coordinates at a distance along each line. A distance beyond either end gives that end."""
    return np.asarray(shapely.get_coordinates(shapely.line_interpolate_point(lines, np.maximum(along_m, 0))))


def turn_degrees(before: Floats, after: Floats) -> Floats:
    """Return the turn from one heading to another, each as east and north: positive to the right, up to 180."""
    cross = before[..., 1] * after[..., 0] - before[..., 0] * after[..., 1]
    return np.asarray(np.degrees(np.arctan2(cross, (before * after).sum(axis=-1))))
