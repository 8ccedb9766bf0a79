"""An offline bundle: a ZIP of the engine's wheels for one platform and one Python, as `make bundle` packs it."""

from __future__ import annotations

import hashlib
import json
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ...spec.errors import Cancelled, InputError
from ...spec.paths import REQUIREMENTS
from ...spec.text import tr

MANIFEST = "bundle.json"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError)


def requirements_key() -> str:
    """A short name for today's requirements, whatever line ends their file has."""
    return hashlib.sha256(REQUIREMENTS.read_bytes().replace(b"\r\n", b"\n")).hexdigest()[:10]


@dataclass(frozen=True)
class Bundle:
    """`python` is a version such as 3.12, and `platform` a name such as windows-x86_64."""

    path: Path
    platform: str
    python: str

    @classmethod
    def open(cls, path: Path) -> Bundle:
        """Read a bundle's manifest, having checked that it was made for this version of the plugin."""
        try:
            with zipfile.ZipFile(path) as archive:
                manifest = json.loads(archive.read(MANIFEST))
            bundle, key = cls(path, manifest["platform"], manifest["python"]), manifest["requirements"]
        except OSError as error:
            raise InputError(tr("Cannot read {path}: {cause}.", path=path, cause=error.strerror)) from error
        except (*_DAMAGE, KeyError, TypeError, ValueError, RecursionError) as error:
            raise InputError(
                tr("{path} is not an offline bundle of the engine, or was not copied whole.", path=path)
            ) from error
        if key != requirements_key():
            raise InputError(
                tr("{path} was made for another version of Crisis Roads. Get the bundle of this one.", path=path)
            )
        return bundle

    def install_command(
        self, python: str, folder: Path, cancelled: Callable[[], bool], only: tuple[str, ...] = ("",)
    ) -> list[str]:
        """Unpack the wheels, or `only` those that begin so, and return the `pip install` that takes them.

        The bundle brings its own pip, which runs straight from its wheel. The ZIP's checksums catch a faulty copy.
        """
        try:
            with zipfile.ZipFile(self.path) as archive:
                for name in (name for name in archive.namelist() if name.startswith(only)):
                    if cancelled():
                        raise Cancelled
                    archive.extract(name, folder)
        except _DAMAGE as error:
            raise InputError(tr("{path} is damaged ({cause}). Copy it again.", path=self.path, cause=error)) from error
        pip = [python, str(next(folder.glob("pip-*.whl"), folder) / "pip"), "--isolated"]
        return [*pip, "install", "--no-index", "--no-cache-dir", "--find-links", folder.resolve().as_uri()]
