"""Run functional array programs as communicating processes, and measure work and span.

>>> import epi
>>> epi.run("def main xs = scan ((+), 0, xs)", [1, 2, 3]).value
array([1, 3, 6])
"""

import importlib
from types import ModuleType

from epi import _core
from epi._experiments import Sweep, batch, growth, sweep, table
from epi._program import Program, compile, run
from epi._results import DeviceError, Error, LimitError, ProgramError, Result, StuckError
from epi._theory import (
    Correspondence,
    Equivalence,
    Exploration,
    Outcome,
    correspond,
    equiv,
    explore,
)
from epi._values import Opaque

__version__: str = _core.version()

__all__ = [
    "Correspondence",
    "DeviceError",
    "Equivalence",
    "Error",
    "Exploration",
    "LimitError",
    "Opaque",
    "Outcome",
    "Program",
    "ProgramError",
    "Result",
    "StuckError",
    "Sweep",
    "batch",
    "compile",
    "correspond",
    "equiv",
    "explore",
    "growth",
    "run",
    "sweep",
    "table",
]


def __getattr__(name: str) -> ModuleType:
    # matplotlib is optional and slow to import, so `epi.plot` loads when it is first used.
    if name == "plot":
        return importlib.import_module("epi.plot")
    raise AttributeError(f"module 'epi' has no attribute {name!r}")
