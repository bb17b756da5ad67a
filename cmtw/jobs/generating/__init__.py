"""Made-up problems.

Each module here may have a table `KINDS` from a kind's name to a function
`(customers, rng, **options) -> Problem`, whose docstring's first line describes the kind.
"""

import inspect
import pkgutil
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from cmtw.model import InputError, Problem, values
from cmtw.model.choices import Kind
from cmtw.model.errors import suggestion

__all__ = ["generate", "kinds", "options_of"]

MOST_CUSTOMERS = 100_000


def kinds() -> dict[str, Callable[..., Problem]]:
    """Every kind of problem that can be made, by name."""
    modules = [
        import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__)
    ]
    return {name: make for module in modules for name, make in getattr(module, "KINDS", {}).items()}


def options_of(make: Callable[..., Problem]) -> dict[str, Any]:
    """A kind's own options, with their defaults."""
    parameters = list(inspect.signature(make).parameters.values())[2:]
    return {parameter.name: parameter.default for parameter in parameters}


def generate(kind: Kind, *, customers: int = 100, seed: int = 0, **options: Any) -> Problem:
    """A made-up problem. The same arguments give the same problem.

    "uniform", "clustered" and "mixed" have several windows a customer, and take the options
    `routes` ("short" or "long") and `windows` (the most that a customer has).
    """
    makers = kinds()
    make = makers[values.choice(kind, "kind", sorted(makers))]
    customers, seed = values.whole(customers, "customers"), values.whole(seed, "seed")
    values.number(customers, "customers", most=MOST_CUSTOMERS)
    known = options_of(make)
    for option in options:
        if option not in known:
            has = f"it has {', '.join(known)}" if known else "it has none"
            raise InputError(
                f"the kind {kind!r} has no option {option!r}: {has}" + suggestion(option, known)
            )
    problem = make(customers, np.random.default_rng(seed), **options)
    return replace(problem, name=problem.name or f"{kind}-{customers}-{seed}")
