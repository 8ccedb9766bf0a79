"""Scan the packed plugin as the official repository does before it accepts one: with Bandit and detect-secrets.

A harmless finding is waived on its own line, as `# nosec B603  # the reason`. The ZIP has no `.bandit`: the repository
names its tests on Bandit's command line, and Bandit scans nothing at all if that file skips one of them.
"""

import json
import re
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

PLUGIN = Path(__file__).resolve().parents[1] / "dist" / "crisisroads.zip"
NOT_RUN = "B404"  # any import of subprocess; the repository leaves it out
WAIVABLE = ("B101", "B311", "B314", "B405", "B603", "B608")  # of the tests that the repository lets one skip


def _report(folder: Path, *command: str) -> Any:
    done = subprocess.run([sys.executable, "-m", *command], cwd=folder, capture_output=True, text=True, check=False)
    if not done.stdout:
        sys.exit(f"{command[0]} could not scan: {done.stderr}")
    return json.loads(done.stdout)


def findings(folder: Path) -> Iterator[str]:
    """Describe what would block an unpacked plugin, and each waiver that has no place in it."""
    bandit = _report(folder, "bandit", "--quiet", "--format=json", f"--skip={NOT_RUN}", "--recursive", ".")
    for item in bandit["errors"]:
        yield f"{item['filename']}: {item['reason']}"
    for item in bandit["results"]:
        yield f"{item['filename']}:{item['line_number']}: {item['test_id']} {item['issue_text']}"
    for name, items in _report(folder, "detect_secrets", "scan", "--all-files", "--no-verify", ".")["results"].items():
        yield from (f"{name}:{item['line_number']}: {item['type']}" for item in items)
    for path in sorted(folder.rglob("*.py")):
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
            if re.search(r"#\s*nosec", line) and not re.search(rf"# nosec ({'|'.join(WAIVABLE)})  # \w", line):
                yield f"{path.relative_to(folder)}:{number}: a waiver names one of {', '.join(WAIVABLE)}, and why"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="crisisroads-") as scratch, zipfile.ZipFile(PLUGIN) as archive:
        archive.extractall(scratch)
        found = list(findings(Path(scratch)))
    print("\n".join(found) or "The plugin repository's scan finds nothing.")
    sys.exit(bool(found))
