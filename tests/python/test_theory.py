import json
import shutil
import subprocess

import numpy as np
import pytest

import epi

RACE = "new a. (a<1> | a<2> | a(x). o<x>)"
COUNTER = "new c. (c<0> | !*c(n). c<n + 1> | *c(x). o<x>)"
CLIENT = "new o r. ([] | o(f). f<3, r> | r(x). out<x>)"


@pytest.mark.parametrize("schedule", ["rounds", "free"])
def test_each_outcome_replays(cli, schedule):
    found = cli.json("explore", "-e", RACE, "--schedule", schedule)
    assert (found["states"], found["transitions"], found["complete"]) == (4, 4, True)
    assert [outcome["outputs"] for outcome in found["outcomes"]] == [[1], [2]]
    for outcome in found["outcomes"]:
        assert ("span" in outcome) == (schedule == "rounds")
        done = cli("trace", "-e", RACE, "--schedule", schedule, "--replay", outcome["replay"])
        assert done.out.endswith(f"output {outcome['outputs'][0]}\n")


@pytest.mark.parametrize("choices", ["0:7", "9:1", "x", "1:"])
def test_a_replay_that_does_not_fit_is_refused(cli, choices):
    done = cli("trace", "-e", RACE, "--replay", choices)
    assert (done.returncode, "--replay" in done.err) == (2, True)


def test_every_sample_process_is_explored_whole(cli, root):
    for sample in root.glob("samples/*.epi"):
        (outcome,) = cli.json("explore", sample)["outcomes"]
        assert outcome["outputs"] == sorted(cli.json("run", sample)["outputs"])


@pytest.mark.parametrize(
    ("flag", "value"), [("--max-states", 30), ("--timeout", 0.05), ("--max-memory", "8M")]
)
def test_a_limit_exits_3_with_what_was_found(cli, flag, value):
    done = cli("explore", "-e", COUNTER, flag, value, "--json")
    found = json.loads(done.out)
    assert (done.returncode, found["complete"], flag in found["error"]["message"]) == (
        3,
        False,
        True,
    )
    assert found["outcomes"][0]["outputs"] == [0]


def test_dot_has_every_state_and_transition(cli):
    (cli.folder / "race.epi").write_text(RACE)
    drawing = cli("explore", "--dot", "race.epi").out
    assert (drawing.count(" -> "), drawing.count("label=")) == (4, 8)
    cli("explore", "race.epi", "--dot", "race.dot")
    assert (cli.folder / "race.dot").read_text() == drawing
    assert cli("explore", "race.epi", "--dot", "race.epi").returncode == 2


@pytest.mark.parametrize(
    ("words", "verdict", "code"),
    [
        (["double.butf", "-e", "\\x -> x * x"], "bisimilar", 0),
        (["double.butf", "-e", "\\x -> x * x", "--context", "client.epi"], "different", 1),
        (["--context", "client.epi", "-e", "\\x -> 2 * x", "double.butf"], "bisimilar", 0),
        (["-e", COUNTER, "-e", COUNTER, "--max-states", 99], "undecided", 3),
        (["-e", "def main x = x", "-e", "(\\x -> x) 4", "--arg", 4], "bisimilar", 0),
    ],
)
def test_each_verdict_has_its_exit_code(cli, words, verdict, code):
    (cli.folder / "double.butf").write_text("\\x -> x + x")
    (cli.folder / "client.epi").write_text(CLIENT)
    done = cli("equiv", *words)
    assert (cli.json("equiv", *words)["verdict"], done.returncode) == (verdict, code)
    assert ("no search can try" in done.out) == (verdict == "bisimilar")


def test_the_correspondence_exits_1_at_a_step_without_a_match(cli):
    program = ("correspond", "-e", "size (iota 3)")
    assert cli(*program).returncode == 1
    assert cli.json(*program)["mismatch"]["rule"] == "iota"
    assert cli(*program, "--important", "all").returncode == 0
    assert cli("correspond", "-e", RACE).returncode == 2


def test_all_three_in_python():
    assert [outcome.outputs for outcome in epi.explore(RACE, reduce=False).outcomes] == [[1], [2]]
    (outcome,) = epi.explore("def main xs = map ((+ 1), xs)", np.arange(2)).outcomes
    assert (outcome.outputs[0].tolist(), outcome.work) == ([1, 2], 4)
    assert not epi.explore(COUNTER, max_states=9).complete
    assert epi.explore(RACE, dot=True).dot.startswith("digraph")
    assert epi.equiv("\\x -> x + x", "\\x -> 2 * x", context=CLIENT)
    assert epi.equiv("1 + 2", "3").witness["unmatched"] == "takes an important step"
    assert [step["rule"] for step in epi.correspond("size (iota 3)", important="all").steps] == [
        "iota",
        "size",
    ]
    with pytest.raises(epi.ProgramError, match="schedule"):
        epi.explore(RACE, schedule="any")


def test_latex_has_bars_and_only_ascii(cli):
    (cli.folder / "p.epi").write_text("new café x_1' β. (café<β> | café(größe). x_1':<größe % 2>)")
    latex = cli("compile", "p.epi", "--emit", "latex").out
    assert latex.isascii() and latex.count("\\overline{") == 2
    if not shutil.which("pdflatex"):
        pytest.skip("there is no pdflatex")
    latex += cli("compile", "-e", "map (\\x' -> x' & 1 << 2, [1.5])[0:1]", "--emit", "latex").out
    latex += cli("table", "--latex").out
    page = f"\\documentclass{{article}}\\begin{{document}}\n{latex}\\end{{document}}\n"
    (cli.folder / "page.tex").write_text(page)
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "page.tex"],
        cwd=cli.folder,
        capture_output=True,
        text=True,
        errors="replace",
        check=False,
    )
    assert done.returncode == 0, done.stdout
