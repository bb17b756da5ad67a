from cmtw._kernel.routes import Routes

class Insertion:
    routes: Routes
    blink: float
    def __init__(self, routes: Routes, vectorised: bool = True) -> None: ...
    def cheapest(self, customer: int) -> tuple[float, int, tuple[int, ...], int] | None: ...
