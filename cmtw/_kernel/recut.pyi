from cmtw._kernel.routes import Routes

class Recut:
    leg_time: float
    time_per_cost: float
    def __init__(self, routes: Routes) -> None: ...
    def move(self, allowance: float) -> bool: ...
