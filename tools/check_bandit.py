"""Run bandit on the plugin. Each finding needs a reason in `bandit.toml`, which quotes its line."""

import json
import subprocess
import sys
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parents[1] / "plugin" / "crisisroads"
REASONS = Path(__file__).with_name("bandit.toml")

Finding = tuple[str, str, str]  # bandit's test, the file, and the text of the line


def findings() -> set[Finding]:
    """Scan the package. A `# nosec` comment hides nothing."""
    command = [sys.executable, "-m", "bandit", "--quiet", "--ignore-nosec", "--format=json", "-r", str(PACKAGE)]
    report = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=False).stdout)
    if report["errors"]:
        sys.exit(f"bandit could not scan: {report['errors']}")
    return {
        (
            item["test_id"],
            Path(item["filename"]).relative_to(PACKAGE).as_posix(),
            Path(item["filename"]).read_text(encoding="utf-8").splitlines()[item["line_number"] - 1].strip(),
        )
        for item in report["results"]
    }


def complaints(found: set[Finding], entries: Iterable[Mapping[str, Any]]) -> list[str]:
    """List the findings that have no reason, and the reasons that have no finding."""
    justified = {
        (entry["test"], entry["file"], line) for entry in entries if entry["reason"] for line in entry["lines"]
    }
    return [
        *("No reason is given for {} in {}: {}".format(*item) for item in sorted(found - justified)),
        *("There is no longer a {} in {}: {}".format(*item) for item in sorted(justified - found)),
    ]


if __name__ == "__main__":
    scanned = findings()
    wrong = complaints(scanned, tomllib.loads(REASONS.read_text(encoding="utf-8"))["finding"])
    print("\n".join([*wrong, f"Mend the code, or {REASONS}."]) if wrong else f"bandit: {len(scanned)} justified lines.")
    sys.exit(bool(wrong))
