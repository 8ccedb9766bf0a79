"""A trial as plain data, from which another process makes the same trial.

The data is the plan as it is in memory, since its file may be edited during a run, and Processing's plans have none.
"""

import base64
import hashlib
import importlib
import time
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ....spec.errors import EngineError
from ....spec.layers import CRS
from ...monitor import Monitor
from ...network.roads import Roads
from ...parallel import ProcessPool, T, parallel_map
from ...params import Params, Tuning
from ...storage.plan import Plan
from ..common.study import Study
from .kinds import make_trial
from .params import TrialParams
from .trial import Trial

Snapshot = dict[str, Any]


def try_states(
    study: Study, trial: Trial, name: str, work: Callable[[int], T], count: int, text: str, least: int = 0, **more: Any
) -> list[T]:
    """Return `work(0)`, `work(1)` and so on: as many of `count` as the time limit allows, but `least` in any case.

    The helper processes called `name` take a share. They get the trial's snapshot, with `more` added to it.
    """

    def going(done: int) -> bool:
        study.monitor.step(0.1 + 0.8 * done / count, text)
        return done < least or time.monotonic() < study.started + study.options["time_limit"]

    from_s = study.tuning[TrialParams].helpers_from_s
    helpers = ProcessPool(name, lambda: take_snapshot(study, trial) | more, study.options["cores"], from_s)
    return parallel_map(work, count, helpers, going)


def take_snapshot(study: Study, trial: Trial) -> Snapshot:
    """Describe the plan, the options and the tuning that a trial was made from."""
    plan = study.plan
    return {
        "roads": {name: _plain_table(table) for name, table in plan.roads.tables.items()},
        "marks": {name: _plain_table(table) for name, table in plan.marks.items()},
        "info": dict(plan.info),
        "options": dict(study.options),
        "tuning": [(type(params).__module__, type(params).__name__, asdict(params)) for params in study.tuning],
        "fingerprint": _fingerprint(trial),
    }


def restore_trial(snapshot: Snapshot) -> tuple[Study, Trial]:
    """Make the trial again. Fail if it differs, as it may where the time limit cut a search for sites short."""
    roads, marks = ({name: _table(plain) for name, plain in snapshot[key].items()} for key in ("roads", "marks"))
    tuning = Tuning(_params(*plain) for plain in snapshot["tuning"])
    study = Study(Plan(Roads(**roads), marks, snapshot["info"]), snapshot["options"], Monitor(), tuning)
    trial = make_trial(study)
    if _fingerprint(trial) != snapshot["fingerprint"]:
        raise EngineError
    return study, trial


def _params(module: str, class_name: str, plain: dict[str, Any]) -> Params:
    kind = getattr(importlib.import_module(module), class_name)
    return kind(**{name: tuple(value) if isinstance(value, list) else value for name, value in plain.items()})


def _fingerprint(trial: Trial) -> str:
    network = trial.network
    arrays = (trial.roots, network.passing_min, network.fail_prob, *([trial.points.node] if trial.points else []))
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()


def _plain_table(table: pd.DataFrame) -> dict[str, Any]:
    return {"index": _plain_column(table.index), "columns": {name: _plain_column(table[name]) for name in table}}


def _table(plain: dict[str, Any]) -> pd.DataFrame:
    table = pd.DataFrame({name: _column(*column) for name, column in plain["columns"].items()})
    table.index = pd.Index(_column(*plain["index"]).array)
    return gpd.GeoDataFrame(table) if "geometry" in table else table


def _plain_column(column: pd.Series | pd.Index) -> tuple[str, Any]:
    """Give the type and the values: numbers as their bytes, shapes as WKB, and the rest as JSON has them."""
    if isinstance(column.dtype, np.dtype) and not column.dtype.hasobject:
        return str(column.dtype), base64.b64encode(column.to_numpy().tobytes()).decode()
    cells = column.to_numpy(dtype=object, na_value=None)
    if column.dtype == "geometry":
        return "geometry", [wkb and wkb.hex() for wkb in shapely.to_wkb(cells)]
    # A column that another program added may hold dates or blobs, which no analysis reads.
    return str(column.dtype), [v if v is None or isinstance(v, (str, int, float)) else _plain_cell(v) for v in cells]


def _plain_cell(value: object) -> object:
    return value.item() if isinstance(value, (np.number, np.bool_)) else str(value)


def _column(dtype: str, values: Any) -> pd.Series:
    if isinstance(values, str):
        return pd.Series(np.frombuffer(base64.b64decode(values), dtype), copy=True)
    if dtype == "geometry":
        return gpd.GeoSeries.from_wkb([text and bytes.fromhex(text) for text in values], crs=CRS)
    return pd.Series(values, dtype=dtype)
