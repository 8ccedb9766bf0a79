"""Pack the plugin as `dist/crisisroads.zip`, for QGIS's "Install from ZIP"."""

import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def make_zip(target: Path) -> None:
    """Write the package, its resources, its metadata and the licence under one top folder."""
    package = ROOT / "plugin" / "crisisroads"
    files = {path: path.relative_to(package) for path in package.rglob("*")}
    others = [*(ROOT / "resources").rglob("*"), ROOT / "metadata.txt", ROOT / "LICENSE"]
    files |= {path: path.relative_to(ROOT) for path in others}
    target.parent.mkdir(exist_ok=True)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for path, name in sorted(files.items()):
            if path.is_file() and "__pycache__" not in name.parts:
                archive.write(path, "crisisroads" / name)


if __name__ == "__main__":
    make_zip(ROOT / "dist" / "crisisroads.zip")
