"""The result of a run, and one exception for each way in which it can fail."""

import json
from dataclasses import dataclass, field
from typing import Any, ClassVar


@dataclass(frozen=True, eq=False)
class Result:
    """A finished run. `figures` has every field of `epi run --json` but the values."""

    value: Any
    work: int
    span: int
    reductions: dict[str, int] | None
    backend: str
    seconds: float
    outputs: list[Any] | None = field(repr=False)
    widths: list[int] | None = field(repr=False)
    profile: dict[str, Any] | None = field(repr=False)
    figures: dict[str, Any] = field(repr=False)

    @property
    def compiled_work(self) -> int:
        """The important steps that ran in generated code."""
        return int(self.figures["compiled_work"])

    @property
    def compile_seconds(self) -> float:
        return float(self.figures["compile_seconds"])

    @property
    def parallelism(self) -> float:
        """Work over span, or 0 for a run with no important step."""
        return self.work / self.span if self.span else 0.0


class Error(Exception):
    """Any failure. `line` and `column` count from 1; `work` and `span` are the figures so far."""

    status: ClassVar[str] = "error"

    def __init__(self, text: str, figures: dict[str, Any] | None = None) -> None:
        super().__init__(text)
        self.figures = figures or {"status": self.status, "error": {"message": text}}
        error = self.figures["error"]
        self.message: str = error["message"]
        self.file: str | None = error.get("file")
        self.line: int | None = error.get("line")
        self.column: int | None = error.get("column")
        self.hint: str | None = error.get("hint")
        self.work: int | None = self.figures.get("work")
        self.span: int | None = self.figures.get("span")


class StuckError(Error):
    """The run has no value."""

    status = "stuck"


class ProgramError(Error, ValueError, TypeError):
    """A program, input or option cannot be used."""


class LimitError(Error):
    """Rounds, work, memory or time ran out."""

    status = "limit"


class DeviceError(Error):
    """The GPU is missing or has failed."""

    status = "device"


def error_from(report: str) -> Error:
    figures = json.loads(report)
    kinds = {kind.status: kind for kind in (StuckError, ProgramError, LimitError, DeviceError)}
    return kinds[figures["status"]](figures.pop("text"), figures)


def result_from(report: str, value: Any, outputs: list[Any] | None) -> Result:
    figures = json.loads(report)
    if figures["status"] != "ok":
        raise error_from(report)
    return Result(
        value=value,
        work=figures["work"],
        span=figures["span"],
        reductions=figures.get("reductions"),
        backend=figures["backend"],
        seconds=figures["seconds"],
        outputs=outputs,
        widths=figures.get("widths"),
        profile=figures.get("profile"),
        figures=figures,
    )
