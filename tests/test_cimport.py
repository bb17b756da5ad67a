"""Another package can compile against the kernel's .pxd files."""

import os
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


def test_a_users_module_compiles_against_the_timing_interface(tmp_path):
    (tmp_path / "mine.pyx").write_text(MODULE)
    (tmp_path / "setup.py").write_text(SETUP)
    env = {**os.environ, "CFLAGS": "-O0", "PYTHONPATH": str(KERNEL.parents[1])}

    def python(*arguments):
        return subprocess.check_output([sys.executable, *arguments], cwd=tmp_path, env=env)

    python("setup.py", "--quiet", "build_ext", "--inplace")
    assert python("-c", USE).strip() == b"7"
