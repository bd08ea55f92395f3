import os
import pickle
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import epi

ECHO = epi.compile("def main x = x")
ENDLESS = "let rec f n = f (n + 1) in f 0"
SCAN = "def main n = size (scan ((+), 0, iota n))"


def test_figures_are_those_of_the_command(cli):
    text = "def main xs = scan ((+), 0, xs)"
    result = epi.run(text, np.arange(5), important=["app", "op"], profile=True)
    expected = cli.json(
        "run", "-e", text, "--arg", "[0,1,2,3,4]", "--important=app,op", "--profile"
    )
    assert result.value.tolist() == [0, 1, 3, 6, 10]
    for field in ("work", "span", "reductions", "widths"):
        assert getattr(result, field) == expected[field]


@pytest.mark.parametrize(
    "array",
    [
        np.arange(24, dtype=">i2").reshape(2, 3, 4).T,
        np.arange(10, dtype="u8")[::-3],
        np.array([True, False]),
        np.zeros((2, 0), "i1"),
        np.broadcast_to(np.int32(7), (2, 2)),
    ],
)
def test_arrays_of_any_layout_come_back_as_arrays(array):
    value = ECHO.run(array).value
    assert value.dtype == np.int64 and value.flags.writeable
    assert np.array_equal(value, array)


def test_irregular_values_are_lists_and_tuples():
    number, (ragged, empty) = ECHO.run((np.int8(-1), ([[1], [2, 3]], ()))).value
    assert (number, [row.tolist() for row in ragged], empty) == (-1, [[1], [2, 3]], ())
    assert epi.run("[\\x -> x]").value == [epi.Opaque("function")]
    assert epi.run("o<1> | *a<> | a(). o<2>", lang="epi").outputs == [1, 2]


def test_depth_is_no_obstacle():
    deep = epi.run("loop x = 0 for i < 100000 do (x,)").value
    assert epi.run("def main x = loop x = x for i < 100000 do let (y,) = x in y", deep).value == 0


@pytest.mark.parametrize("dtype", ["f2", "f4", ">f8"])
def test_floats_go_in_and_come_back(dtype):
    array = np.array([[0.5, -2], [np.inf, np.nan]], dtype)
    back = ECHO.run(array).value
    assert back.dtype == np.float64
    np.testing.assert_array_equal(back, array)
    assert repr(ECHO.run((1.0, 1)).value) == "(1.0, 1)"


@pytest.mark.parametrize(
    "bad", [1j, np.ones(2, complex), 2**63, np.array([2**63], "u8"), "1", None]
)
def test_what_is_no_number_is_refused(bad):
    with pytest.raises(epi.ProgramError):
        ECHO.run(bad)


@pytest.mark.parametrize(
    ("text", "options", "kind", "place"),
    [
        ("let x = 1\nin [x][4]", {}, epi.StuckError, (2, 4)),
        ("1 + y", {}, epi.ProgramError, (1, 5)),
        ("1", {"colour": "red"}, epi.ProgramError, (None, None)),
        (ENDLESS, {"max_work": 10}, epi.LimitError, (None, None)),
        ("1", {"backend": "cuda", "device": 99}, epi.DeviceError, (None, None)),
    ],
)
def test_each_status_has_an_exception_that_pickles(text, options, kind, place):
    with pytest.raises(kind) as raised:
        epi.run(text, **options)
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (type(copy), str(copy), (copy.line, copy.column)) == (kind, str(raised.value), place)


def test_programs_and_results_pickle(root):
    program = pickle.loads(pickle.dumps(epi.compile(root / "samples/lock.epi", profile=True)))
    result = pickle.loads(pickle.dumps(program.run()))
    assert (result.value, result.widths) == (10, [1] * 5)


def test_ctrl_c_from_another_thread_ends_a_run():
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        epi.run(ENDLESS, timeout=60)


def test_threads_share_a_program():
    program = epi.compile("def main xs = sum xs")
    inputs = [np.arange(1000 * k) if k % 2 else [k] for k in range(32)]
    with ThreadPoolExecutor(4) as pool:
        assert [r.value for r in pool.map(program.run, inputs)] == [int(np.sum(x)) for x in inputs]


def test_sweep_makes_a_data_frame():
    rows = epi.sweep(SCAN, n=2 ** np.arange(4, 12))
    assert pd.DataFrame(rows)["n"].tolist() == [2**k for k in range(4, 12)]
    assert rows.growth == {"work": "n", "span": "log n"}


def test_batch_keeps_going():
    jobs = [
        {"id": "a", "program": ECHO, "args": ["[1, 2]"]},
        {"program": "1 +"},
        {"file": "nowhere"},
        7,
    ]
    rows = epi.batch(jobs)
    assert [(row["id"], row["status"]) for row in rows] == [
        ("a", "ok"),
        *((k, "error") for k in (2, 3, 4)),
    ]
    assert rows[0]["value"].tolist() == [1, 2]


def test_table():
    assert [row["holds"] for row in epi.table()] == [True] * 16


def test_plots_draw_the_figures():
    rows = epi.sweep(SCAN, "16..1024")
    work, span = epi.plot.sweep(rows, span="log^2 n").axes
    assert work.lines[0].get_ydata().tolist() == [row["work"] for row in rows]
    assert [axes.lines[1].get_label() for axes in (work, span)] == ["fitted: n", "claimed: log² n"]
    result = epi.run(SCAN, 100, profile=True)
    assert epi.plot.widths(result).patches[0].get_data().values.tolist() == result.widths
