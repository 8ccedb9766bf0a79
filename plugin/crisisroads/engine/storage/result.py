"""What an analysis gives back."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ...spec.analyses import Analysis
from ...spec.analyses.base import LEVEL, PLAN
from ...spec.compare import RESULT_KINDS
from ...spec.errors import InputError
from ...spec.layers import ATTACHMENTS, FORMAT_VERSION
from ...spec.text import tr
from .drafts import new_file
from .geopackage import read_info, write_info, write_layer
from .plan import read_layer

INDEXED_FROM = 25_000  # fewer features are drawn about as quickly without a spatial index

Outcome = tuple[dict[str, Any], dict[str, pd.DataFrame]]  # an analysis's own figures and layers


@dataclass(frozen=True)
class Result:
    """A run's summary and layers.

    Attributes:
        analysis: The declaration of the analysis, with its `name` and its `outputs`.
        summary: The figures, as the command line prints them with `--json`.
        layers: A GeoDataFrame for each result layer, by name, or a DataFrame where it has no geometry.
        attachments: What products need and no reader does, such as an evacuation's scenario for a simulator.

    Example:
        >>> result = api.run("locate", "town.gpkg", choose=2)
        >>> result.analysis.name, "routes" in result.layers
        ('locate', True)
    """

    analysis: Analysis
    summary: dict[str, Any]
    layers: dict[str, pd.DataFrame]
    attachments: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def load(cls, path: Path | str) -> "Result":
        """Read a saved result.

        Args:
            path: A GeoPackage that `save`, or a run with `out`, wrote.

        Returns:
            The result, with all its layers in memory.

        Raises:
            InputError: The file cannot be read, is not a result, or has a newer format.

        Example:
            >>> _ = api.run("locate", "town.gpkg", choose=2, out="result.gpkg")
            >>> api.Result.load("result.gpkg").summary["options"]["choose"]
            2
        """
        path = Path(path)
        info = read_info(path, attachments=True)
        analysis = RESULT_KINDS.get(info.get("summary", {}).get("analysis"))
        if analysis is None or info["format_version"] > FORMAT_VERSION:
            raise InputError(tr("{path} is not a result that this version can show.", path=path))
        layers = {layer.name: read_layer(path, layer) for layer in analysis.outputs}
        return cls(analysis, info["summary"], layers, info.get(ATTACHMENTS, {}))

    def shown(self, layer: str, only: tuple[str, tuple[Any, ...]] | None = None) -> pd.DataFrame:
        """Return a layer's features of the solution and level that are shown first."""
        table = self.layers[layer]
        for name, key in ((PLAN.name, "selected"), (LEVEL.name, "level")):
            if name in table and self.summary.get(key) is not None:
                table = table[table[name] == self.summary[key]]
        if only:
            table = table.loc[[value in only[1] for value in table[only[0]].to_numpy(dtype=object, na_value=None)]]
        return table

    def save(self, path: Path | str) -> None:
        """Write the result as a GeoPackage, whole or not at all.

        Args:
            path: The file to write. It replaces an earlier result, but no other file.

        Raises:
            InputError: Something other than a result is there, or the file cannot be written.

        Example:
            >>> api.run("locate", "town.gpkg", choose=2).save("saved.gpkg")
            >>> Path("saved.gpkg").exists()
            True
        """
        path = Path(path)
        require_result_path(path)
        with new_file(path) as draft:
            for layer in self.analysis.outputs:
                table = self.layers[layer.name]
                write_layer(draft, layer, table, indexed=len(table) >= INDEXED_FROM)
            info = {"kind": "result", "format_version": FORMAT_VERSION, "summary": self.summary}
            write_info(draft, {**info, ATTACHMENTS: self.attachments} if self.attachments else info)


def require_result_path(path: Path) -> None:
    """Stop if writing a result to `path` would destroy something else."""
    if path.exists() and (path.is_dir() or (path.stat().st_size and read_info(path).get("kind") != "result")):
        raise InputError(tr("{path} exists and is not a result, so it was left alone. Choose another name.", path=path))
