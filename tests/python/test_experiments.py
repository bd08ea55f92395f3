import csv
import json
import time

import pytest


def write_jobs(cli, jobs):
    lines = (job if isinstance(job, str) else json.dumps(job) for job in jobs)
    (cli.folder / "jobs.jsonl").write_text("".join(line + "\n" for line in lines))


def results(cli, name="out.jsonl"):
    return [json.loads(line) for line in (cli.folder / name).read_text().splitlines()]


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


def test_a_bad_job_costs_only_its_line(cli):
    (cli.folder / "p.butf").write_text("def main a (b, c) = a[b] + c")
    jobs = [
        {"id": "a", "file": "p.butf", "args": [[5, 6], {"tuple": [1, 10]}]},
        {"id": "b", "program": "1 / 0"},
        "{not json",
        {"id": "d", "program": "let rec f x = f x in f 0", "max_rounds": 9},
        {"id": "e", "program": "1", "colour": "red"},
        {"id": "f", "program": "o<3>", "lang": "epi"},
    ]
    write_jobs(cli, jobs)
    assert cli("batch", "jobs.jsonl", "--out", "out.jsonl").returncode == 0
    rows = results(cli)
    assert [row["status"] for row in rows] == ["ok", "stuck", "error", "limit", "error", "ok"]
    assert (rows[0]["id"], rows[0]["value"], rows[0]["format"]) == ("a", 16, 2)
    assert rows[0]["version"] and rows[0]["program_hash"] != rows[1]["program_hash"]


@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\n"), ("utf-8", "\r")]
)
def test_job_files_as_people_save_them(cli, encoding, end):
    (cli.folder / "jobs.jsonl").write_bytes((2 * ('{"program": "7"}' + end)).encode(encoding))
    cli("batch", "jobs.jsonl", "--out", "out.jsonl")
    assert [row["value"] for row in results(cli)] == [7, 7]


def test_results_are_never_overwritten_without_a_flag(cli):
    write_jobs(cli, [{"program": "1"}])
    (cli.folder / "out.jsonl").write_text("precious")
    assert cli("batch", "jobs.jsonl", "--out", "out.jsonl").returncode == 2
    assert (cli.folder / "out.jsonl").read_text() == "precious"
    assert cli("batch", "jobs.jsonl", "--out", "jobs.jsonl", "--overwrite").returncode == 2
    assert cli("batch", "jobs.jsonl", "--out", "out.jsonl", "--overwrite").returncode == 0


def test_resume_after_a_kill_loses_and_doubles_nothing(cli):
    jobs = [{"id": k, "program": f"{k} + 1"} for k in range(6)]
    jobs[3] = {"id": 3, "program": "let rec f x = f x in f 0"}
    write_jobs(cli, jobs)
    out = cli.folder / "out.jsonl"
    run = cli.start("batch", "jobs.jsonl", "--out", out)
    while run.poll() is None and (not out.exists() or out.read_text().count("\n") < 3):
        time.sleep(0.01)
    run.kill()
    run.wait()
    with out.open("a") as torn:
        torn.write('{"id":3,"form')
    cli("batch", "jobs.jsonl", "--out", out, "--resume", "--max-rounds", 100)
    assert [row["id"] for row in results(cli)] == list(range(6))


def test_shards_cover_every_job_once(cli):
    write_jobs(cli, [{"id": k, "program": "1"} for k in range(10)])
    for k in (1, 2, 3):
        cli("batch", "jobs.jsonl", "--out", f"{k}.jsonl", "--shard", f"{k}/3")
    assert sorted(row["id"] for k in (1, 2, 3) for row in results(cli, f"{k}.jsonl")) == [
        *range(10)
    ]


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
