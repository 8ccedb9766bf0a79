"""Find the faults on Qt 6 and on Python 3.9 that no other check sees.

mypy checks the use of Qt's own classes, but QGIS's have no types. vermin and ruff miss evaluated unions of types.
"""

import ast
import re
import sys
from collections.abc import Iterator
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1] / "plugin" / "crisisroads"
# Methods that Qt 6 dropped and QGIS's classes inherit, and what takes their place.
DROPPED = {"exec_": "exec", "globalPos": "QCursor.pos()"}
_QGIS_CLASS = re.compile(r"Qgis|Qgs\w+")
_TYPES = {"int", "float", "str", "bool", "bytes", "list", "dict", "tuple", "set", "Path"}


def faults(source: str) -> Iterator[tuple[int, str]]:
    """Give the line and the description of each fault."""
    tree = ast.parse(source)
    parents = {child: node for node in ast.walk(tree) for child in ast.iter_child_nodes(node)}
    hints = [getattr(node, name, None) for node in ast.walk(tree) for name in ("annotation", "returns")]
    in_hints = {inner for hint in hints if hint for inner in ast.walk(hint)}
    types = in_hints | set(_named_types(tree))
    postponed = any(isinstance(node, ast.ImportFrom) and node.module == "__future__" for node in tree.body)
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            if node.attr in DROPPED:
                yield node.lineno, f"Qt 6 has no {node.attr}; use {DROPPED[node.attr]}"
            elif node not in types and _is_unscoped(node, parents[node]):
                yield node.lineno, f"Qt 6 needs the enum's name in {ast.unparse(node)}"
        elif isinstance(node, ast.BinOp) and _is_union(node) and not (postponed and node in in_hints):
            yield node.lineno, f"Python 3.9 cannot evaluate {ast.unparse(node)}"


def _named_types(tree: ast.AST) -> Iterator[ast.AST]:
    """Give the expressions whose members are taken by `getattr`, or through a variable that they are assigned to."""
    owners = {ast.unparse(n.value) for n in ast.walk(tree) if isinstance(n, ast.Attribute) and n.attr[0].isupper()}
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "getattr":
            yield node.args[0]
        elif isinstance(node, ast.Assign):
            names, values = (getattr(side, "elts", [side]) for side in (node.targets[0], node.value))
            yield from (value for name, value in zip(names, values, strict=False) if ast.unparse(name) in owners)


def _is_unscoped(node: ast.Attribute, parent: ast.AST) -> bool:
    """A capitalised member of a QGIS class is an enum's value, unless it is called or has members of its own."""
    if not (isinstance(node.value, ast.Name) and _QGIS_CLASS.fullmatch(node.value.id) and node.attr[0].isupper()):
        return False
    is_used_as_type = isinstance(parent, ast.Attribute) or (isinstance(parent, ast.Call) and parent.func is node)
    return not is_used_as_type and not node.attr.startswith("QGIS_")


def _is_union(node: ast.BinOp) -> bool:
    sides = [side.value if isinstance(side, ast.Subscript) else side for side in (node.left, node.right)]
    return isinstance(node.op, ast.BitOr) and any(ast.unparse(side) in {"None", *_TYPES} for side in sides)


if __name__ == "__main__":
    files = [
        PACKAGE / "__init__.py",
        *(f for part in ("spec", "common", "desktop") for f in (PACKAGE / part).rglob("*.py")),
    ]
    found = [f"{file}:{line}: {text}" for file in files for line, text in faults(file.read_text(encoding="utf-8"))]
    print("\n".join(found) or f"{len(files)} files suit Qt 6 and Python 3.9.")
    sys.exit(bool(found))
