"""Many runs: sweeps over n, batches of jobs, and the paper's table."""

import functools
import json
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from epi import _core
from epi._program import Program, Source, compile, spelled
from epi._results import Error, ProgramError

Row = dict[str, Any]


_COSTS = ("work", "span", "reductions")


def growth(n: Iterable[float], cost: Iterable[float]) -> str:
    """Name the growth of a cost from these sizes alone. A sweep measures more, and is surer."""
    curve = {float(x): float(y) for x, y in zip(n, cost, strict=True)}
    return str(json.loads(_core.fit(curve))["growth"])


def cost_of(row: Mapping[str, Any], cost: str) -> float:
    if cost in row:
        return float(row[cost])
    if cost != "reductions":
        raise ProgramError(f"cost: expected one of {', '.join(_COSTS)}, but got `{cost}`")
    return float(sum(row.get(rule, 0) for rule in ("comm", "broadcast", "conditional")))


class Sweep(list[Row]):
    """One row for each n, ready for `pandas.DataFrame`. `probes` has those of further sizes."""

    probes: Sequence[Row] = ()

    def _curve(self, cost: str) -> dict[float, float]:
        return {float(row["n"]): cost_of(row, cost) for row in (*self, *self.probes)}

    @property
    def fits(self) -> dict[str, Row]:
        """As in `epi sweep --json`."""
        return {cost: json.loads(_core.fit(self._curve(cost))) for cost in _COSTS}

    @property
    def growth(self) -> dict[str, str]:
        return {cost: self.fits[cost]["growth"] for cost in ("work", "span")}

    def judge(self, cost: str, claim: str) -> tuple[str, str]:
        """Whether the claim "holds", is "refuted" or is "undecided", and the reason."""
        return _core.judge(self._curve(cost), claim)


def _spread(
    task: Callable[..., Row], calls: Iterable[tuple[Any, ...]], executor: Executor | None
) -> list[Row]:
    if executor is None:
        return [task(*call) for call in calls]
    futures = [executor.submit(task, *call) for call in calls]
    try:
        return [future.result() for future in futures]
    except BaseException:
        for future in futures:
            future.cancel()
        raise


def _point(program: Program, n: int, inputs: Sequence[object]) -> Row:
    result = program.run(n, *inputs)
    return {
        "n": int(n),
        "work": result.work,
        "span": result.span,
        "parallelism": result.parallelism,
        **(result.reductions or {}),
        "seconds": result.seconds,
        "backend": result.backend,
    }


def _probe(program: Program, n: int, inputs: Sequence[object]) -> Row:
    try:
        return _point(program, n, inputs)
    except Error:
        return {}


def _add_probes(
    rows: Sweep, program: Program, args: Sequence[object], executor: Executor | None
) -> None:
    """Within limits, since a program may never end on a size that its author did not think of."""
    limited = compile(
        program,
        max_work=max(10**6, 8 * max(row["work"] for row in rows)),
        timeout=max(2, 64 * max(row["seconds"] for row in rows)),
    )
    tried = {row["n"] for row in rows}
    while sizes := _core.further_sizes(tried, [rows._curve(cost) for cost in _COSTS]):
        tried.update(sizes)
        found = _spread(_probe, [(limited, size, args) for size in sizes], executor)
        rows.probes = [*rows.probes, *filter(None, found)]


def sweep(
    source: Source,
    n: Iterable[int] | str,
    args: Sequence[object] = (),
    *,
    executor: Executor | None = None,
    **options: object,
) -> Sweep:
    """Run `main` with each n as its first input, and `args` as the others."""
    program = compile(source, **options)
    sizes = _core.parse_sizes(n) if isinstance(n, str) else n
    rows = Sweep(_spread(_point, [(program, size, tuple(args)) for size in sizes], executor))
    if rows:
        _add_probes(rows, program, tuple(args), executor)
    return rows


def _input(item: Any) -> Any:
    """Job files spell an input as text, or as JSON with {"tuple": [...]}."""
    if isinstance(item, str):
        return _core.read_argument(item)
    if isinstance(item, dict) and list(item) == ["tuple"]:
        return tuple(map(_input, item["tuple"]))
    if isinstance(item, dict) and list(item) == ["float"]:
        return _core.read_argument(str(item["float"]))
    return list(map(_input, item)) if isinstance(item, list) else item


def _job(row: Row, program: Program | Error, inputs: Sequence[object]) -> Row:
    try:
        if isinstance(program, Error):
            raise program
        result = program.run(*map(_input, inputs))
    except Error as error:
        return {**row, **error.figures}
    outputs = {} if result.outputs is None else {"outputs": result.outputs}
    return {**row, "status": "ok", "value": result.value, **outputs, **result.figures}


def _fields(job: object, number: int) -> Row:
    fields = json.loads(job) if isinstance(job, bytes) else job
    if isinstance(job, bytes) and isinstance(fields, str):
        raise ProgramError(f"line {number} is not a job: {fields}")
    if not isinstance(fields, Mapping):
        raise ProgramError(f"job {number} is no mapping of fields")
    # pandas has NaN where a job lacks a field.
    return {
        str(name).lower(): value
        for name, value in fields.items()
        if value is not None and not (isinstance(value, float) and math.isnan(value))
    }


def _prepare(
    job: object, number: int, folder: Path, load: Callable[[Any], Program], defaults: Row
) -> tuple[Row, Program | Error, Sequence[object]]:
    """Files are read here, since a worker may not see them."""
    row = {
        "id": number,
        "format": _core.RESULT_FORMAT,
        "version": _core.version(),
        "program_hash": None,
    }
    try:
        fields = _fields(job, number)
        row["id"] = fields.pop("id", number)
        for name in [name for name in fields if name == "meta" or name.startswith("meta.")]:
            row[name] = fields.pop(name)
        source, file, inputs = (
            fields.pop("program", None),
            fields.pop("file", None),
            fields.pop("args", ()),
        )
        if (source is None) == (file is None) or not isinstance(
            file or source, str | os.PathLike | Program
        ):
            raise ProgramError("a job needs either `file` or `program`")
        if not isinstance(inputs, list | tuple):
            raise ProgramError("`args` must be a list, with one item for each input")
        if file is not None:
            source = folder / file if (folder / file).exists() else Path(file)
        options = {**defaults, **fields}
        plain = isinstance(source, Program) or "lang" not in options
        program = compile(load(source) if plain else source, **options)
    except Error as error:
        return row, error, ()
    return {**row, "program_hash": program.hash}, program, inputs


def batch(
    jobs: Iterable[Mapping[str, Any]] | str | os.PathLike[str],
    *,
    executor: Executor | None = None,
    **options: object,
) -> list[Row]:
    """Run jobs, or a file of them, as `epi batch` does. A job that fails costs only its own row."""
    folder = Path()
    numbered: Iterable[tuple[int, object]]
    if isinstance(jobs, str | os.PathLike):
        folder = Path(jobs).parent
        numbered = [(number, job.encode()) for number, job in _core.read_jobs(os.fspath(jobs))]
    else:
        numbered = enumerate(jobs, 1)
    load = functools.cache(compile)
    calls = [_prepare(job, number, folder, load, options) for number, job in numbered]
    return _spread(_job, calls, executor)


def table(**options: object) -> list[Row]:
    """The rows of `epi table --json`."""
    rows: list[Row] = json.loads(_core.table(spelled(options)))["rows"]
    return rows
