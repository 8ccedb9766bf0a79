"""Streets that a source lists twice: once for each direction, or for each of their names."""

import numpy as np
import pandas as pd

from ...arrays import Ints
from ...geometry import Polylines
from .topology import GRID_PER_DEGREE


def repeated(lines: Polylines, own: pd.DataFrame, ends: pd.DataFrame | None = None) -> tuple[Ints, int]:
    """Give each line the one that it repeats, or itself. Count those that lie on another but count by themselves.

    `own` has each line's attributes, and `ends` the two junctions that the source names for it. A line is a repeat if
    it has the vertices, modes, direction and level of another. Of these the fastest stays. Lines that are given their
    own capacity, or different times, lengths or risks, are parallel links.
    """
    grid = np.rint(lines.xy * GRID_PER_DEGREE).astype(np.int64)
    vertex = pd.util.hash_array(grid[:, 0] * 2**31 + grid[:, 1])
    # A line's hash weighs each vertex by its place. Counting from the other end gives that of the line turned round.
    place = np.arange(len(vertex)) - lines.first[lines.owner]
    along, back = (
        np.add.reduceat(vertex * (2 * at + 1).astype(np.uint64), lines.first)
        for at in (place, (lines.last - lines.first)[lines.owner] - place)
    )
    shape = np.minimum(along, back)
    rows = np.flatnonzero(pd.Series(shape).duplicated(keep=False).to_numpy() & ~own["own_capacity"].to_numpy())
    own, turned = own.iloc[rows].reset_index(drop=True), (along > back)[rows]
    key = own[["modes", "level"]].assign(shape=shape[rows], way=own["oneway"] * (1 + (own["backward"] ^ turned)))
    if ends is not None:
        key[["low", "high"]] = np.sort(ends.iloc[rows].astype(str).to_numpy(dtype=str), axis=1)
    fastest_first = np.argsort(-own["speed_kmh"].to_numpy(), kind="stable")
    given = own[["time_min", "length_m", "fail_prob"]].assign(
        time_min=own["time_min"].where(~turned | own["time_back_min"].isna(), own["time_back_min"])
    )
    same, stays = key.join(given.round(4)).iloc[fastest_first], np.arange(len(lines))
    street = same.groupby(list(same), dropna=False, sort=False).ngroup().to_numpy(dtype=np.int64)
    stays[rows[fastest_first]] = rows[fastest_first][np.unique(street, return_index=True)[1]][street]
    left = key[stays[rows] == rows]
    each_way = (left[left["way"] != barred].drop(columns="way") for barred in (1, 2))
    return stays, max(int(open_lines.duplicated().sum()) for open_lines in each_way)
