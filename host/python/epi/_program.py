"""Compiling and running one program."""

import atexit
import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, TypeAlias

from epi import _core
from epi._results import ProgramError, Result, result_from

Source: TypeAlias = "str | os.PathLike[str] | Program"

atexit.register(_core.stop_runs)
os.register_at_fork(after_in_child=_core.forget_runs)

_COMPILE_OPTIONS = ("lang", "translation", "important")
_LISTINGS = ("epi", "latex", "blocks", "cuda", "cpp")


def spelled(options: Mapping[str, object]) -> dict[str, str]:
    """Options as the command line spells them."""

    def spell(value: object) -> str:
        if isinstance(value, list | tuple | set | frozenset):
            return ",".join(map(str, value))
        return str(value).lower() if str(value) in ("True", "False") else str(value)

    return {name: spell(value) for name, value in options.items() if value is not None}


class Program:
    """A checked program. It is lowered once, and may be run from several threads at a time."""

    def __init__(self, source: bytes, name: str, options: Mapping[str, str]) -> None:
        """Use `epi.compile`."""
        self._source = source
        self._name = name
        self._options = dict(options)
        compiling = {key: options[key] for key in _COMPILE_OPTIONS if key in options}
        self._core = _core.compile(source, name, compiling)

    @property
    def text(self) -> str:
        return self._core.text

    @property
    def input_count(self) -> int:
        return self._core.input_count

    @property
    def hash(self) -> str:
        """As in the results of `epi batch`."""
        return _core.hash_of(self._source)

    def run(self, *inputs: object, **options: object) -> Result:
        """Run with one input for each parameter of `main`. Options are those of `epi run`."""
        program = compile(self, **options)
        return result_from(*program._core.run(inputs, program._options))

    __call__ = run

    def listing(
        self, *inputs: object, emit: Literal["epi", "latex", "blocks", "cuda", "cpp"] = "epi"
    ) -> str:
        """What `epi compile` prints."""
        if emit not in _LISTINGS:
            raise ProgramError(f"emit: expected one of {', '.join(_LISTINGS)}, but got `{emit}`")
        return self._core.listing(_LISTINGS.index(emit), inputs, self._options)

    def _with(self, options: Mapping[str, str]) -> "Program":
        merged = {**self._options, **options}
        if any(merged.get(key) != self._options.get(key) for key in _COMPILE_OPTIONS):
            return _restore(self._source, self._name, tuple(merged.items()))
        shared = object.__new__(Program)
        vars(shared).update(vars(self), _options=merged)
        return shared

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self._source, self._name, tuple(self._options.items()))

    def __repr__(self) -> str:
        return f"<epi.Program {self._name}>"


@functools.lru_cache(maxsize=64)
def _restore(source: bytes, name: str, options: tuple[tuple[str, str], ...]) -> Program:
    """Cached, so that a worker lowers a program once however many jobs it gets."""
    return Program(source, name, dict(options))


def read_source(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise ProgramError(f"cannot read {path}: {error.strerror}") from error


def compile(source: Source, **options: object) -> Program:
    """Check a program: a str is its text, and a path its file. Options stay as its defaults."""
    named = spelled(options)
    if isinstance(source, Program):
        return source._with(named)
    if isinstance(source, str):
        return Program(source.encode(errors="replace"), "<text>", named)
    if not isinstance(source, os.PathLike):
        raise ProgramError(f"a program is a str or a path, not a {type(source).__name__}")
    path = Path(source)
    is_process = path.suffix.lower() == ".epi"
    return Program(read_source(path), str(path), {"lang": "epi", **named} if is_process else named)


def run(source: Source, *inputs: object, **options: object) -> Result:
    """Compile and run. Raises a subclass of `epi.Error` unless the run has a value."""
    return compile(source, **options).run(*inputs)
