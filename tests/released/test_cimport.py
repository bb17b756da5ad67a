"""Modules that were written against the released .pxd files still compile and run."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import cmtw

pytest.importorskip("Cython")

KERNEL = Path(cmtw.__file__).parent / "_kernel"

SETUP = f"""
from Cython.Build import cythonize
from setuptools import Extension, setup

mine = Extension("mine", ["mine.pyx"], include_dirs=[{str(KERNEL)!r}])
setup(ext_modules=cythonize([mine], include_path=[{str(KERNEL.parents[1])!r}], language_level=3))
"""

MODULE = """
from cmtw._kernel.timing cimport Timing

def customers(Timing timing):
    return timing.instance.customers
"""

USE = """
import cmtw, mine
from cmtw.search.task import Task

print(mine.customers(Task(cmtw.generate("uniform", customers=7), "duration").timing))
"""


SEARCH = """
import cmtw
from cmtw.search import Budget, Task, optimise
from mine import ThreeStops

class Short(Task):
    def make_timing(self):
        return ThreeStops(super().make_timing().instance)

solution = optimise(Short(cmtw.generate("uniform", customers=12)), Budget(iterations=500))
print(solution.missing, max(len(tour) for _, tour in solution.tours))
"""


def compiled_and_run(folder, program):
    """What the program prints, once the folder's mine.pyx is built."""
    (folder / "setup.py").write_text(SETUP)
    env = {**os.environ, "CFLAGS": "-O0", "PYTHONPATH": str(KERNEL.parents[1])}

    def python(*arguments):
        return subprocess.check_output([sys.executable, *arguments], cwd=folder, env=env)

    python("setup.py", "--quiet", "build_ext", "--inplace")
    return python("-c", program).strip()


def test_a_users_module_compiles_against_the_timing_interface(tmp_path):
    (tmp_path / "mine.pyx").write_text(MODULE)
    assert compiled_and_run(tmp_path, USE) == b"7"


def test_a_users_timing_model_governs_the_search(tmp_path):
    shutil.copyfile(Path(__file__).with_name("own_timing.pyx"), tmp_path / "mine.pyx")
    assert compiled_and_run(tmp_path, SEARCH) == b"0 3"
