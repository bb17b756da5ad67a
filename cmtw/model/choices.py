"""The words that arguments take, as types. `typing.get_args` lists them."""

from typing import Literal

Objective = Literal["duration", "travel"]
Rounding = Literal["none", "trunc1", "nearest"]
Lock = Literal["vehicle", "time", "both"]
TimeUnit = Literal["s", "seconds", "min", "minutes", "h", "hours"]

SolveMethod = Literal["auto", "avns", "tabu", "exact"]
AppointMethod = Literal["auto", "greedy", "exact"]
DiversifyMethod = Literal["auto", "tabu"]
Departures = Literal["sparing", "random"]

PromiseMethod = Literal["auto", "exact"]
PromiseModel = Literal["robust", "stochastic"]
Proof = Literal["auto", "routes", "cuts"]
Placement = Literal["best", "centred", "left", "right"]
Policy = Literal[Placement, "centered"]
PromiseDistribution = Literal["triangular", "gamma", "mixture", "observed"]
Distribution = Literal["uniform", "extremes", PromiseDistribution]

Kind = Literal[
    "uniform", "clustered", "mixed", "cash", "appointments", "T1", "T2", "T3", "G1", "G2", "G3"
]

TextFormat = Literal["json", "csv", "sol", "geojson", "html", "txt", "vroom"]
BinaryFormat = Literal["xlsx", "png", "svg", "pdf"]
Format = Literal[TextFormat, BinaryFormat]
ProblemFormat = Literal["json", "csv", "xlsx", "geojson"]
