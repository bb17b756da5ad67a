import ast
import dataclasses
import pkgutil
from importlib import import_module
from pathlib import Path

import pytest

import cmtw


def test_type_checkers_see_the_same_names_as_programs():
    tree = ast.parse(Path(cmtw.__file__).read_text(encoding="utf-8"))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    typed = {(node.module, a.name) for node in imports for a in node.names if "cmtw" in node.module}
    lazy = {(f"cmtw.{home}", name) for home, names in cmtw._HOMES.items() for name in names.split()}
    assert typed == lazy
    assert {name for _, name in lazy} == set(cmtw.__all__)
    assert all(getattr(cmtw, name).__name__ == name for name in cmtw.__all__)


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="no attribute 'slove'"):
        cmtw.slove  # noqa: B018


def test_no_dataclass_has_a_default_that_python_3_10_refuses():
    """Later versions take a subclass of dict that can be hashed."""
    pytest.importorskip("pyscipopt")  # Every module is imported.
    names = [module.name for module in pkgutil.walk_packages(cmtw.__path__, "cmtw.")]
    members = [member for name in names for member in vars(import_module(name)).values()]
    fields = [
        f for kind in filter(dataclasses.is_dataclass, members) for f in dataclasses.fields(kind)
    ]
    assert fields
    assert not [field.name for field in fields if isinstance(field.default, dict | list | set)]
