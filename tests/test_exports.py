import ast
import dataclasses
import json
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import pytest

import cmtw

ROOT = Path(__file__).parents[1]


def public_names():
    table = (ROOT / "docs/api.md").read_text("utf-8").split("## Every public name")[1]
    rows = re.findall(r"^\| `(\S+)` \| (.*?) \|", table, re.MULTILINE)
    return {module: set(re.findall(r"`(\w+)`", names)) for module, names in rows}


@pytest.mark.parametrize(("module", "names"), public_names().items(), ids=public_names())
def test_the_docs_list_exactly_what_a_public_module_exports(module, names):
    found = import_module(module)
    assert names == set(getattr(found, "__all__", names)) and names <= set(dir(found))


def test_the_docs_list_every_name_that_is_released_or_that_an_example_imports():
    listed = {f"{module}.{name}" for module, names in public_names().items() for name in names}
    released = json.loads((ROOT / "tests/released/surface.json").read_text())["names"]
    assert [path for path in released if listed.isdisjoint([path, path.rpartition(".")[0]])] == []
    programs = [file.read_text("utf-8") for file in ROOT.glob("examples/*.py")]
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        programs += re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    imported = {
        f"{node.module}.{alias.name}"
        for program in programs
        for node in ast.walk(ast.parse(program))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("cmtw")
        for alias in node.names
    }
    assert len(imported) > 20 and imported - listed == set()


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
