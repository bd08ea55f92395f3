import csv
import xml.etree.ElementTree as ET

import pytest


def test_table_samples_can_be_run_by_anyone(cli):
    rows = cli.json("table")["rows"]
    assert len(rows) == 16 and all(row["holds"] for row in rows)
    for sample in (row["samples"][-1] for row in rows):
        again = cli.json("run", "-e", sample["program"])
        assert (again["work"], again["span"]) == (sample["work"], sample["span"])


def test_sweep_checks_a_claim(cli, root):
    sweep = ("sweep", root / "samples/prefix_sums.butf", "--n", "16..4096")
    assert cli.json(*sweep)["growth"] == {"work": "n", "span": "log n"}
    assert cli(*sweep, "--expect-work", "n log n", "--expect-span", "log n").returncode == 0
    assert cli(*sweep, "--expect-span", "1").returncode == 1
    rows = list(csv.DictReader(cli(*sweep, "--csv").out.splitlines()))
    assert [int(row["n"]) for row in rows] == [2**k for k in range(4, 13)]


@pytest.mark.parametrize("flags", [[], ["--no-flatten", "--max-work", "1e6"]])
def test_every_sample_states_its_results(cli, root, flags):
    samples = [path for path in (root / "samples").iterdir() if path.suffix in (".butf", ".epi")]
    # One case of prefix_sums.butf is too large for the channel table to be quick.
    done = cli(
        "test", *(path for path in samples if not flags or path.stem != "prefix_sums"), *flags
    )
    assert done.returncode == 0, done.out
    assert "skipped" not in done.err


@pytest.mark.parametrize(
    ("block", "code"),
    [
        ("input @ n.txt\n-- output { 4 }\n-- cost { work 2 span 2 }", 0),
        ("input { 0 } error: by zero", 0),
        ("input { 2 } output { 5 }", 1),
        ("input { 2 } output { 4 } cost { work 3 }", 1),
        ("input { 2 } error: zero", 1),
        ("input { 0 } error: index", 1),
    ],
)
def test_stated_results_are_compared(cli, block, code):
    (cli.folder / "n.txt").write_text("2")
    (cli.folder / "p.butf").write_text(f"-- ==\n-- {block}\ndef main n = 8 / n")
    assert cli("test", ".").returncode == code


@pytest.mark.parametrize(
    ("block", "program", "code"),
    [
        ("input { 5 } error: index", "def main i = [1, 2][index]", 1),
        ("input { 5 } error: .*", "def main i = loop x = 0 while 1 do x", 1),
        ("input { 1 } output { 1 }\n\n-- input { 2 } output { 3 }", "def main i = i", 1),
        ("input { 2 } output { 4 } cost { work <= 30 }", "def main i = i + i", 0),
        ("input { 2 } output { 4 } cost { work <= 1 }", "def main i = i + i", 1),
        ("growth: n 16..1024; work n; span log n", "def main n = sum (iota n)", 0),
        ("growth: n 16..1024; span 1", "def main n = sum (iota n)", 1),
        (
            "tags { x }\n-- entry: main\n-- input { 1 } output { 1 2 3 }",
            "def main i = (i, (2, 3))",
            0,
        ),
        ("structure { Map 1 }\n-- input { 2.0 } output { 1.4142135624 }", "def main x = sqrt x", 0),
        ("input { 2.0 } output { 1.5 }", "def main x = sqrt x", 1),
    ],
)
def test_a_block_passes_only_what_it_states(cli, block, program, code):
    (cli.folder / "UP.BUTF").write_text(f"-- ==\n-- {block}\n{program}")
    done = cli("test", ".", "--max-work", "1e6")
    assert done.returncode == code, done.out + done.err


ROOT_LOOP = "def main n = loop i = 0 while i * i < n do i + 1"
CUBED_LOG = "def main n = loop s = 0 for i < log2 n ** 3 do s"
SEARCHES = "def main n = size (tabulate (n * n, \\_ -> loop k = n while k > 1 do k / 2))"
KARATSUBA = "def k n = if n <= 1 then 1 else k (n/2) + k (n/2) + k (n/2) def main n = k n"
EVEN = "1000,2000,3000,4000,5000"


@pytest.mark.parametrize(
    ("program", "sizes", "cost", "claim", "code"),
    [
        (ROOT_LOOP, "1024..8192", "span", "log n", 1),
        (ROOT_LOOP, "1024..8192", "span", "sqrt n", 0),
        (CUBED_LOG, "1024..1048576", "span", "log n", 1),
        (SEARCHES, "32..1024", "work", "n^2", 1),
        ("def main n = size (sort (iota n))", EVEN, "work", "n log² n", 0),
        ("def main n = sum (iota n)", EVEN, "work", "O(n)", 0),
        (KARATSUBA, "16..4096", "work", "n^2", 0),
        (KARATSUBA, "2^4..2^12", "work", "n^1.5", 1),
        ("def main n = size (iota n)", "16..4096", "work", "1", 0),
        ("def main n = size (iota n)", "16..4096", "reductions", "log n", 1),
    ],
)
def test_verdicts(cli, program, sizes, cost, claim, code):
    done = cli("sweep", "-e", program, "--n", sizes, f"--expect-{cost}", claim)
    assert done.returncode == code
    assert ("holds" if code == 0 else "refuted") in done.err


def test_further_sizes_are_reported_apart(cli):
    found = cli.json("sweep", "-e", "def main n = sum (iota n)", "--n", "1000..5000:1000")
    assert [point["n"] for point in found["points"]] == [1000, 2000, 3000, 4000, 5000]
    assert 0 < max(point["n"] for point in found["probes"]) <= 5000


def test_a_grid_and_seeds(cli):
    grid = ("sweep", "-e", "def main n m = size (tabulate (n, \\_ -> sum (iota m)))")
    grid += ("--n", "4..128", "--m", "4..128", "--expect-work")
    assert [cli(*grid, claim).returncode for claim in ("n m", "n + m", "n")] == [0, 1, 1]
    seeded = "def main n seed = loop s = 0 for i < n + seed do s"
    (point, *_) = cli.json("sweep", "-e", seeded, "--n", "8..64", "--seeds", "1..3")["points"]
    assert point["work"] == cli.json("run", "-e", seeded, "--arg", 8, "--arg", 2)["work"]


def test_plots_are_svg(cli):
    program = ("-e", "def main n = sum (iota n)")
    cli("sweep", *program, "--n", "16..256", "--expect-span", "log n", "--plot", "a.svg")
    cli("run", *program, "--arg", 99, "--profile", "--plot", "b.svg")
    for name, word in (("a.svg", "log n"), ("b.svg", "round")):
        assert word in "".join(ET.parse(cli.folder / name).getroot().itertext())


def test_the_table_takes_other_marks_and_the_printed_rules(cli):
    def verdicts(*words):
        return {row["construct"]: row["verdict"] for row in cli.json("table", *words)["rows"]}

    assert verdicts("--important", "all")["iota"] == "hides a step"
    assert verdicts("--translation", "printed")["map"] == "exceeded"
