"""The vehicles that a cell names."""

from collections.abc import Iterable, Mapping, Sequence

from cmtw.io.hours.written import DAY_NAMES, WEEKDAYS
from cmtw.io.sheets import cells
from cmtw.model import InputError, Vehicle
from cmtw.model.errors import suggestion


class Names:
    """A vehicle is named by its id, by its row's name, by its type or by any of its `others`.

    The `absent` are known, but have no vehicle.
    """

    def __init__(
        self,
        vehicles: Sequence[Vehicle],
        others: Mapping[str, Iterable[str]] | None = None,
        absent: Iterable[str] = (),
    ) -> None:
        self._ids: dict[str, list[str]] = {}
        kinds = [
            [(vehicle.id, vehicle.id) for vehicle in vehicles],
            [(vehicle.name, vehicle.id) for vehicle in vehicles],
            [(vehicle.type, vehicle.id) for vehicle in vehicles if vehicle.type],
            [(name, id) for id, names in (others or {}).items() for name in names],
        ]
        for pairs in kinds:
            found: dict[str, list[str]] = {}
            for name, id in pairs:
                found.setdefault(name, []).append(id)
            self._ids = found | self._ids
        self._ids = {name: [] for name in absent} | self._ids
        self._folded = {_folded(name): ids for name, ids in self._ids.items()}

    def __contains__(self, name: str) -> bool:
        return _folded(name) in self._folded

    def one(self, name: str) -> list[str]:
        if name not in self:
            hint = suggestion(name, self._ids) or suggestion(name.title(), self._ids)
            known = ", ".join(list(self._ids)[:8])
            raise InputError(
                f"no vehicle is called {cells.quoted(name)}{hint or f'; there are {known}'}"
            )
        return self._ids.get(name, self._folded[_folded(name)])

    def all(self, text: str) -> list[str]:
        """From a list of names, which may themselves hold commas."""
        parts = [text] if text in self else cells.parts(text, ";|")
        names = [n for part in parts for n in ([part] if part in self else cells.parts(part, ",/"))]
        return list(dict.fromkeys(id for name in names for id in self.one(name)))


def _folded(name: str) -> str:
    """A spreadsheet makes 7 of 007."""
    text = " ".join(name.casefold().split())
    if text in WEEKDAYS and len(text) > 3:
        return DAY_NAMES[WEEKDAYS[text]].casefold()
    return text.lstrip("0") if text.isdecimal() else text
