from collections.abc import Iterable
from typing import Any

class Recipes:
    operators: tuple[Any, ...]
    def __init__(self, operators: Iterable[Any]) -> None: ...
