"""Compiles each module of pyx/ into cmtw._kernel. CMTW_CHECKED=1 builds with bounds checks."""

import os
import shutil
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("CMTW_CHECKED", "0") not in ("", "0")
SOURCES = Path("pyx")
KERNEL = Path("cmtw/_kernel")
BUILD = "build/checked" if CHECKED else "build/fast"


def publish_headers() -> None:
    """Cython looks for a module's .pxd inside its package, and so do users who cimport it."""
    for copy in [*KERNEL.glob("*.pxd"), *KERNEL.glob("*.h")]:
        if not (SOURCES / copy.name).exists():
            copy.unlink()
    for header in [*SOURCES.glob("*.pxd"), *SOURCES.glob("*.h")]:
        copy = KERNEL / header.name
        if not copy.exists() or copy.read_bytes() != header.read_bytes():
            shutil.copyfile(header, copy)


def compiler_flags() -> list[str]:
    if sys.platform == "win32":
        return []
    # Without fused multiply-add, every processor rounds alike and so finds the same plan.
    return ["-O0" if CHECKED else "-O2", "-g0", "-ffp-contract=off", "-fno-math-errno"]


def extension(source: Path) -> Extension:
    return Extension(
        f"cmtw._kernel.{source.stem}",
        [source.as_posix()],
        include_dirs=[SOURCES.as_posix()],
        depends=[header.as_posix() for header in SOURCES.glob("*.h")],
        define_macros=[("CMTW_CHECKED", "1")] if CHECKED else [],
        extra_compile_args=compiler_flags(),
    )


publish_headers()
setup(
    ext_modules=cythonize(
        [extension(source) for source in sorted(SOURCES.glob("*.pyx"))],
        build_dir=BUILD,
        include_path=["."],
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "binding": False,
        },
    ),
    options={"build": {"build_base": BUILD}, "build_ext": {"parallel": os.cpu_count()}},
)
