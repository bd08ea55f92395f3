"""All the runs of a term: `epi explore`, `epi equiv` and `epi correspond`.

A limit raises nothing here. The answer is then incomplete or undecided, and says so.
"""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from epi import _core
from epi._program import Program, Source, compile, read_source, spelled

Context: TypeAlias = "str | os.PathLike[str]"


@dataclass(frozen=True, eq=False)
class _Search:
    """`figures` has every field of the command's `--json`, and `str` gives its text."""

    figures: dict[str, Any] = field(repr=False)
    text: str = field(repr=False)

    @property
    def states(self) -> int:
        return int(self.figures["states"])

    @property
    def transitions(self) -> int:
        return int(self.figures["transitions"])

    @property
    def complete(self) -> bool:
        return bool(self.figures["complete"])

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True, eq=False)
class Outcome:
    """One way to end. Only a schedule in rounds has a span."""

    status: str
    outputs: list[Any]
    work: int
    span: int | None
    trace: list[dict[str, Any]] | None = field(repr=False)
    replay: str | None = field(repr=False)


@dataclass(frozen=True, eq=False)
class Exploration(_Search):
    outcomes: list[Outcome]
    can_run_forever: bool
    dot: str | None = field(repr=False)


@dataclass(frozen=True, eq=False)
class Equivalence(_Search):
    """`bisimilar` in the contexts that were tried, `different`, or `undecided`."""

    verdict: str
    witness: dict[str, Any] | None = field(repr=False)

    def __bool__(self) -> bool:
        return self.verdict == "bisimilar"


@dataclass(frozen=True, eq=False)
class Correspondence(_Search):
    """It `holds`, `fails` or is `undecided`."""

    verdict: str
    steps: list[dict[str, Any]] = field(repr=False)
    mismatch: dict[str, Any] | None

    def __bool__(self) -> bool:
        return self.verdict == "holds"


def _subject(source: Source, options: dict[str, object]) -> Program:
    compiling = {name: options.get(name) for name in ("lang", "translation", "important")}
    if isinstance(source, str) and compiling["lang"] is None and _core.is_process(source):
        compiling["lang"] = "epi"
    return compile(source, **compiling)


def explore(source: Source, *inputs: object, dot: bool = False, **options: object) -> Exploration:
    """Visit every schedule. Options are those of `epi explore`, such as `reduce=False`."""
    program = _subject(source, options)
    report, text, outputs, drawing = _core.explore(program._core, inputs, dot, spelled(options))
    figures = json.loads(report)
    outcomes = [
        Outcome(
            one["status"], values, one["work"], one.get("span"), one.get("trace"), one.get("replay")
        )
        for one, values in zip(figures["outcomes"], outputs, strict=True)
    ]
    return Exploration(figures, text, outcomes, figures["can_run_forever"], drawing or None)


def equiv(
    left: Source,
    right: Source,
    *inputs: object,
    context: "Context | Sequence[Context]" = (),
    **options: object,
) -> Equivalence:
    """Decide bisimilarity. A context is a text or a path, and there may be a list of them."""
    contexts = [
        (f"<context {k}>", one.encode(errors="replace"))
        if isinstance(one, str)
        else (os.fspath(one), read_source(Path(one)))
        for k, one in enumerate([context] if isinstance(context, str | os.PathLike) else context, 1)
    ]
    terms = _subject(left, options)._core, _subject(right, options)._core
    report, text = _core.equiv(*terms, inputs, contexts, spelled(options))
    figures = json.loads(report)
    return Equivalence(figures, text, figures["verdict"], figures.get("witness"))


def correspond(source: Source, *inputs: object, **options: object) -> Correspondence:
    """Match each small step of a BUTF program with a reduction of its translation, and back."""
    report, text = _core.correspond(_subject(source, options)._core, inputs, spelled(options))
    figures = json.loads(report)
    return Correspondence(
        figures, text, figures["verdict"], figures["steps"], figures.get("mismatch")
    )
