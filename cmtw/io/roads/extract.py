"""A map extract, prepared once by OSRM's programs and then asked in this process."""

import hashlib
import json
import logging
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

from filelock import FileLock

from cmtw.io.roads import cache
from cmtw.io.roads.engine import Advance, Engine, Point, RoutingError, waiting
from cmtw.io.roads.sources import EXTRACT, Source

_CONTENTS = "contents.json"


class Extract(Engine):
    side = 500

    def __init__(self, source: Source, digest: str, advance: Advance) -> None:
        self.source, self.name = source, f"the map {source.name}"
        self._osrm = _bindings(source)
        version = metadata.version("osrm-bindings")
        folder = cache.folder() / "maps" / f"{digest[:24]}-{source.mode}-{version}"
        try:
            if not _is_whole(folder):
                folder.parent.mkdir(parents=True, exist_ok=True)
                with FileLock(f"{folder}.lock"):
                    if not _is_whole(folder):
                        self._prepare(folder, advance)
            self._engine = self._osrm.OSRM(
                storage_config=str(folder / "map.osrm"), algorithm="CH", use_shared_memory=False
            )
        except (OSError, RuntimeError) as error:
            raise RoutingError(
                f"{self.name} cannot be kept in {folder}: {getattr(error, 'strerror', error)}; "
                "CMTW_CACHE names another folder"
            ) from None

    def table(self, points: Sequence[Point], sources: list[int], destinations: list[int]) -> Any:
        wanted = ["duration", "distance"]
        return self._ask(
            "Table", points, sources=sources, destinations=destinations, annotations=wanted
        )

    def route(self, points: Sequence[Point]) -> Any:
        shape = {"overview": "full", "geometries": "geojson", "annotations": ["distance"]}
        return self._ask("Route", points, continue_straight=False, **shape)

    def nearest(self, point: Point) -> Any:
        return self._ask("Nearest", [point])

    def close(self) -> None:
        del self._engine

    def _ask(self, service: str, points: Sequence[Point], **options: Any) -> Any:
        parameters = getattr(self._osrm, f"{service}Parameters")
        question = parameters(coordinates=list(points), generate_hints=False, **options)
        try:
            answer = getattr(self._engine, service)(question)
        except RuntimeError as error:
            code, _, message = str(error).partition(" - ")
            raise self.refusal(code, message) from None
        return self._plain(answer)

    def _plain(self, value: Any) -> Any:
        if isinstance(value, self._osrm.Object):
            return {key: self._plain(value[key]) for key in value if key != "name"}
        if not isinstance(value, self._osrm.Array):
            return value
        items = list(value)
        is_nested = items and isinstance(items[0], self._osrm.Object | self._osrm.Array)
        return list(map(self._plain, items)) if is_nested else items

    def _prepare(self, folder: Path, advance: Advance) -> None:
        """In a folder of its own, which takes the name only when it is whole."""
        source = self.source
        logging.getLogger("cmtw").warning(
            "preparing %s for travel by %s; this is done once", source.name, source.mode
        )
        for stale in (folder, *folder.parent.glob(f"{folder.name}.draft*")):
            shutil.rmtree(stale, ignore_errors=True)
        draft = Path(tempfile.mkdtemp(prefix=f"{folder.name}.draft", dir=folder.parent))
        package = Path(self._osrm.__file__).parent
        given = "given" + "".join(EXTRACT.findall(source.name.lower()))
        try:
            draft.chmod(folder.parent.stat().st_mode)
            # The programs are given short names in the draft, as they take no path with a space.
            _link(Path(source.name).absolute(), draft / given)
            _link(package / "share" / "profiles", draft / "profiles")
            rules = f"profiles/{source.mode}.lua"
            self._run(draft, "extract", given, "--profile", rules, "--output", "map")
            (draft / given).unlink()
            advance(0.4)
            self._run(draft, "contract", "map.osrm")
            (draft / _CONTENTS).write_text(json.dumps(_sizes(draft)), "utf-8")
            draft.rename(folder)
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    def _run(self, draft: Path, program: str, *arguments: str) -> None:
        package = Path(self._osrm.__file__).parent
        # On Windows the programs find their libraries by the PATH.
        path = os.pathsep.join([str(package.parent / "osrm_bindings.libs"), os.defpath])
        ran = subprocess.run(
            [package / "bin" / f"osrm-{program}", "--verbosity", "ERROR", *arguments],
            cwd=draft,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env=os.environ | {"PATH": path},
            check=False,
        )
        if not ran.returncode:
            return
        said = re.sub(r"\x1b\[\d*m|\[[^]\n]*\] ", "", ran.stderr.decode(errors="replace"))
        cause = " ".join(said.split())[:300] or f"it ended with status {ran.returncode}"
        if "no edges" in cause.lower():
            cause = f"it has no roads for travel by {self.source.mode}"
        elif ran.returncode == -9:
            cause += ", perhaps for lack of memory; cut a smaller region"
        elif program == "extract":
            cause += "; is the file cut off, or not from OpenStreetMap?"
        raise RoutingError(f"{self.name} cannot be prepared by osrm-{program}: {cause}")


def digest_of(source: Source, store: cache.Cache) -> str:
    """Of the file's content, which is read again only if the file has been touched."""
    try:
        with Path(source.name).open("rb") as file:
            at = os.fstat(file.fileno())
            stamp = f"{at.st_dev} {at.st_ino} {at.st_size} {at.st_mtime_ns} {at.st_ctime_ns}"
            if (known := store.recall(stamp)) is not None:
                return known
            digest = hashlib.sha256()
            with waiting(f"reading {source.name}") as advance:
                while chunk := file.read(1 << 22):
                    digest.update(chunk)
                    advance(file.tell() / max(at.st_size, 1))
    except (OSError, ValueError) as error:
        cause = str(getattr(error, "strerror", error)).lower()
        raise RoutingError(f"the map {source.name} cannot be read: {cause}") from None
    store.remember(stamp, digest.hexdigest())
    return digest.hexdigest()


def _bindings(source: Source) -> Any:
    try:
        osrm = import_module("osrm")
        if hasattr(osrm, "TableParameters"):  # Other packages have this name too.
            return osrm
    except ImportError:
        pass
    python = "" if sys.version_info >= (3, 12) else " under Python 3.12 or later"
    raise RoutingError(
        f'the map {source.name} needs osrm-bindings: install cmtw with its extra "roads"{python}, '
        "or give --roads the URL of an OSRM server"
    )


def _link(original: Path, name: Path) -> None:
    try:
        name.symlink_to(original, original.is_dir())
    except OSError:  # Windows lets few users make links.
        (shutil.copytree if original.is_dir() else shutil.copyfile)(original, name)


def _sizes(folder: Path) -> dict[str, int]:
    return {file.name: file.stat().st_size for file in folder.glob("map.*")}


def _is_whole(folder: Path) -> bool:
    try:
        return bool(json.loads((folder / _CONTENTS).read_text("utf-8")) == _sizes(folder))
    except (OSError, ValueError):
        return False
