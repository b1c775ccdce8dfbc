"""The layer contract sees only real imports, so there must be no others."""

import ast
import re
import sys

import nullcline
from support import ROOT

SOURCE = ROOT / "src" / "nullcline"
BY_NAME = re.compile(r"\b(import_module|__import__|resolve_name|run_module|find_spec)\b")


def test_no_module_of_ours_is_imported_by_a_string():
    lines = {
        (path.name, line.strip())
        for path in SOURCE.rglob("*.py")
        for line in path.read_text("utf-8").splitlines()
        if BY_NAME.search(line)
    }
    # That one loads pypandoc and typst, which are optional.
    assert lines == {("office.py", "return importlib.import_module(package)")}


def test_type_checkers_see_the_names_that_load():
    tree = ast.parse((SOURCE / "__init__.py").read_text("utf-8"))
    block = next(node for node in tree.body if isinstance(node, ast.If))
    homes = {alias.name: line.module for line in block.body for alias in line.names}
    assert sorted(homes) == sorted(nullcline.__all__)
    for name, home in homes.items():
        assert getattr(nullcline, name) is getattr(sys.modules[home], name)
