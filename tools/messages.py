"""List the English texts that a translation lacks, as JSON: `python tools/messages.py fa`."""

import ast
import gc
import importlib
import json
import pkgutil
import sys
from collections.abc import Iterator

from crisisroads import engine
from crisisroads.spec.analyses import Analysis
from crisisroads.spec.analyses.base import Chart
from crisisroads.spec.choices import TITLES
from crisisroads.spec.fields import Field
from crisisroads.spec.layers import Layer
from crisisroads.spec.paths import PACKAGE
from crisisroads.spec.samples import Sample
from crisisroads.spec.text import catalogue


def written() -> Iterator[str]:
    """Find the texts passed to `tr`, and those of fields that the desktop declares or changes."""
    for path in sorted(PACKAGE.rglob("*.py")):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            name = call.func.id if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) else ""
            if not isinstance(call, ast.Call) or name not in ("tr", "Field", "replace"):
                continue
            if name == "tr" and isinstance(call.args[0], ast.JoinedStr):
                raise SystemExit(f"{path}:{call.lineno}: an f-string cannot be translated; use placeholders.")
            texts = call.args[:1] if name == "tr" else call.args[2:4] if name == "Field" else []
            texts += [item.value for item in call.keywords if name != "tr" and item.arg in ("label", "help", "unit")]
            for text in texts:
                options = [text.body, text.orelse] if isinstance(text, ast.IfExp) else [text]
                yield from (str(item.value) for item in options if isinstance(item, ast.Constant))


def declared() -> Iterator[str]:
    """Find the texts of every declaration, which reach `tr` as variables."""
    for module in pkgutil.walk_packages(engine.__path__, f"{engine.__name__}."):
        importlib.import_module(module.name)
    for item in gc.get_objects():
        if isinstance(item, Field) and item.label != item.name:
            yield from (item.label, item.help, item.unit)
            if item.kind in ("choice", "file"):
                yield from (TITLES.get(key, key) for key in item.choices if key in TITLES or "_" not in key)
        elif isinstance(item, Layer):
            yield from (item.title, item.singular)
        elif isinstance(item, Analysis):
            yield from (item.title, item.asks, item.question, item.caveat)
        elif isinstance(item, Sample | Chart):
            yield item.title


def messages() -> list[str]:
    """Return every text once, in the order of the source."""
    return [text for text in dict.fromkeys([*written(), *sorted(declared())]) if text]


if __name__ == "__main__":
    known = catalogue(sys.argv[1])
    print(json.dumps([text for text in messages() if text not in known], ensure_ascii=False, indent=0))
