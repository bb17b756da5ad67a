from collections.abc import Iterable
from typing import Any

class MoveTemplates:
    operators: tuple[Any, ...]
    def __init__(self, operators: Iterable[Any]) -> None: ...
