import csv
import json
import shutil
import time

import pytest

ENDLESS = "let rec f x = f x in f 0"


def write_jobs(cli, jobs):
    lines = (job if isinstance(job, str) else json.dumps(job) for job in jobs)
    (cli.folder / "jobs.jsonl").write_text("".join(line + "\n" for line in lines))


def results(cli, name="out.jsonl"):
    return [json.loads(line) for line in (cli.folder / name).read_text().splitlines()]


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


def resume(cli, *words, out="out.jsonl"):
    return cli("batch", "jobs.jsonl", "--out", out, "--resume", *words)


def values(cli):
    return {row["id"]: row.get("value", row["status"]) for row in results(cli)}


@pytest.mark.parametrize(
    ("change", "value"),
    [
        ({"program": "def main a b = a * b"}, 6),
        ({"args": [4, "@b.txt"]}, 7),
        ({"important": "none"}, 5),
    ],
)
def test_a_changed_job_runs_again_and_its_old_line_is_kept(cli, change, value):
    (cli.folder / "b.txt").write_text("3")
    job = {"id": "a", "program": "def main a b = a + b", "args": [2, "@b.txt"]}
    write_jobs(cli, [job])
    resume(cli)
    (old,) = results(cli)
    write_jobs(cli, [job | change])
    resume(cli)
    (new,) = results(cli)
    assert (new["value"], new["job_hash"] != old["job_hash"]) == (value, True)
    (beside,) = cli.folder.glob("*superseded*")
    assert results(cli, beside.name) == [old]


def test_a_changed_input_file_counts_as_a_changed_job(cli):
    write_jobs(cli, [{"id": "a", "program": "def main x = x", "args": ["@x.txt"]}])
    for number in (3, 40):
        (cli.folder / "x.txt").write_text(str(number))
        resume(cli)
        assert values(cli) == {"a": number}


def test_without_ids_a_new_job_may_go_on_top(cli):
    write_jobs(cli, [{"program": "1"}, {"program": "2"}])
    resume(cli)
    seconds = {row["value"]: row["seconds"] for row in results(cli)}
    write_jobs(cli, [{"program": "0"}, {"program": "1"}, {"program": "2"}])
    resume(cli)
    assert values(cli) == {1: 0, 2: 1, 3: 2}
    assert seconds.items() <= {row["value"]: row["seconds"] for row in results(cli)}.items()


def test_which_failures_run_again(cli, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    write_jobs(
        cli,
        [
            {"id": "stuck", "program": "1 / 0"},
            {"id": "limit", "program": "1 + 2 + 3"},
            {"id": "device", "program": "1", "backend": "cuda"},
        ],
    )

    def ran(*words):
        before = results(cli) if (cli.folder / "out.jsonl").exists() else []
        resume(cli, *words)
        beside = [results(cli, path.name) for path in cli.folder.glob("*superseded*")]
        for path in cli.folder.glob("*superseded*"):
            path.unlink()
        assert len(results(cli)) == 3
        return {row["id"] for rows in beside for row in rows if row in before}

    ran("--max-work", 1)
    assert ran("--max-work", 1) == {"device"}
    assert ran("--max-work", 9) == {"device", "limit"}
    assert values(cli)["limit"] == 6
    assert ran("--max-work", 9, "--retry") == {"device", "stuck"}


def test_duplicate_ids_are_named_and_never_doubled(cli):
    write_jobs(cli, [{"id": 1, "program": "1"}, {"id": 1, "program": "2"}])
    assert "duplicate id 1" in resume(cli).err
    resume(cli)
    assert [row["value"] for row in results(cli)] == [1, 2]


def test_another_shard_count_is_refused(cli):
    write_jobs(cli, [{"id": k, "program": "1"} for k in range(6)])
    resume(cli, "--shard", "1/2")
    before = results(cli)
    done = resume(cli, "--shard", "1/3")
    assert (done.returncode, "shard 1/2" in done.err, results(cli)) == (2, True, before)


@pytest.mark.parametrize("name", ["format-1.jsonl", "format-2.jsonl", "format-2.csv"])
@pytest.mark.parametrize("end", [b"\n", b"\r\n", b"\r"])
def test_stored_results_of_every_format_resume_whole(cli, root, name, end):
    shutil.copytree(root / "tests/stored", cli.folder, dirs_exist_ok=True)
    out = cli.folder / name
    stored = out.read_bytes().splitlines()
    out.write_bytes(b"".join(line + end for line in stored))
    with (cli.folder / "jobs.jsonl").open("a") as jobs:
        jobs.write('{"id": "new", "program": "4242"}\n')
    assert resume(cli, out=name).returncode == 0
    *kept, new = out.read_bytes().splitlines()
    assert kept == stored
    assert b"4242" in new


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("j.csv", 'ID,Program,args,meta.who\n007,"def main a b = a + b","[1, 2]",me\n'),
        ("j.CSV", "Jobs\nid;program;arg1;arg2;meta.who\n007;def main a b = a + b;1;2;me\n\n"),
        (
            "j.json",
            '[\n{"id": "007", "Program": "3", "file": null, "meta": {"who": "me"}}\n]',
        ),
    ],
)
def test_jobs_as_tables_and_arrays(cli, name, text):
    (cli.folder / name).write_text(text)
    assert cli("batch", name, "--out", "out.jsonl").returncode == 0
    (row,) = results(cli)
    assert (row["id"], row["value"], row["meta"]) == ("007", 3, {"who": "me"})


def test_csv_results_keep_text_as_text_and_their_format(cli):
    write_jobs(cli, [{"id": "=1+1", "program": "[1, 2]"}])
    cli("batch", "jobs.jsonl", "--out", "r.CSV")
    (cli.folder / "r.CSV").rename(cli.folder / "r.jsonl")
    write_jobs(cli, [{"id": "=1+1", "program": "[1, 2]"}, {"id": "b", "program": "1 / 0"}])
    resume(cli, out="r.jsonl")
    first, second = csv.DictReader((cli.folder / "r.jsonl").read_text().splitlines())
    assert (first["id"], first["value"], second["status"]) == ("'=1+1", "[1, 2]", "stuck")
