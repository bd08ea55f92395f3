import json
import os
import pty
import resource
import signal
import subprocess

import pytest

ENDLESS = "let rec f n = f (n + 1) in f 0"


def test_value_goes_to_stdout_and_cost_to_stderr(cli):
    done = cli("run", "-e", "[1, (1 + 1, 3)]")
    assert (done.returncode, done.out) == (0, "[1, (2, 3)]\n")
    assert "work 1, span 1" in done.err
    assert "on cpu" in done.err


def test_json_has_the_fields_of_the_contract(cli):
    result = cli.json("run", "-e", "[1 + 1, (2, \\x -> x)]", "--profile")
    assert result["value"] == [2, {"tuple": [2, {"opaque": "function"}]}]
    assert (result["work"], result["span"], result["widths"]) == (1, 1, [1])
    assert set(result["reductions"]) == {"comm", "broadcast", "conditional"}
    assert result["peak_bytes"] > 0 and result["launches"] > 0 and result["bytes_copied"] > 0


@pytest.mark.parametrize(
    ("words", "status", "code"),
    [
        (["-e", "[1][4]"], "stuck", 1),
        (["-e", "1 +"], "error", 2),
        (["-e", "1", "--no-such-flag"], "error", 2),
        (["-e", "1", "--threads", "0"], "error", 2),
        (["-e", "def main a b = a", "--arg", "1"], "error", 2),
        (["-e", "def main a = a", "--arg", "1 + 1"], "error", 2),
        (["-e", ENDLESS, "--max-rounds", "10"], "limit", 3),
        (["-e", "map ((+ 1), iota 1000000000000)"], "limit", 3),
        (["-e", "1", "--backend", "cuda"], "device", 4),
    ],
)
def test_each_status_has_its_exit_code(cli, words, status, code):
    done = cli("run", *words, "--json", env={**os.environ, "CUDA_VISIBLE_DEVICES": ""})
    assert (json.loads(done.out)["status"], done.returncode) == (status, code)


def test_help_and_version(cli):
    assert "epi run -e" in cli("--help").out
    assert "epi run -e" in cli("run", "--help").out
    assert cli("--version").out.startswith("epi 0.")


def test_without_a_gpu_devices_and_selftest_say_why(cli):
    hidden = {**os.environ, "CUDA_VISIBLE_DEVICES": ""}
    assert cli("devices", env=hidden).out.startswith("no GPU: ")
    assert cli("selftest", env=hidden).returncode == 4


def test_ctrl_c_ends_a_run_that_shows_its_progress(cli):
    terminal, line = pty.openpty()
    run = cli.start("run", "-e", ENDLESS, "--json", stdout=subprocess.PIPE, stderr=line)
    shown = b""
    while b"memory" not in shown:
        shown += os.read(terminal, 1000)
    run.send_signal(signal.SIGINT)
    result = json.loads(run.communicate(timeout=20)[0])
    assert b"round" in shown and b"width" in shown
    assert (run.returncode, result["status"]) == (-signal.SIGINT, "limit")
    assert result["work"] > 0


@pytest.mark.parametrize("engine", ["bulk", "stepper", "butf"])
def test_memory_follows_ulimit(cli, engine):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (400 << 20, 400 << 20))

    grows = "let rec f (n, xs) = if n then f (n + 1, [xs, xs, xs, xs]) else xs in f (1, 0)"
    assert cli("run", "-e", grows, "--engine", engine, preexec_fn=limit).returncode == 3


def test_trace_marks_the_important_reductions(cli):
    lines = cli("trace", "-e", "(1 + 2) * 3").out.splitlines()
    assert [line for line in lines if line.startswith("round")] == ["round 1", "round 2"]
    assert sum(line.startswith("  * comm") for line in lines) == 2
    assert lines[-1] == "output 9"
    assert "        | " in cli("trace", "-e", "1 + 2", "--process").out


def test_compile_emits_each_form(cli):
    assert "\\nu" in cli("compile", "-e", "1 + 2", "--emit", "latex").out
    assert "routine 0" in cli("compile", "-e", "1 + 2", "--emit", "blocks").out
    assert "channel table" in cli("compile", "-e", "1", "--emit", "blocks", "--no-flatten").out


def test_profile_shows_chart_lines_path_and_speedup(cli, root):
    shown = cli("run", root / "samples/prefix_sums.butf", "--arg", 100, "--profile").err
    for part in ("█", "work by definition", "work by line", "critical path", "Brent"):
        assert part in shown


def test_too_many_threads_for_the_address_space_become_fewer(cli):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (1000000 << 10, 1000000 << 10))

    many = {**os.environ, "OMP_NUM_THREADS": "128"}
    text = "size (map (\\x -> x * x, iota 3000000))"
    assert cli.json("run", "-e", text, preexec_fn=limit, env=many)["value"] == 3000000


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("[1,2] |> map (+1) |> sum", "pass the arguments as one tuple: f (a, b), not f a b"),
        ("map (+1) [1] |> sum", "write: map ((+1), [1])"),
    ],
)
def test_a_hint_suggests_only_code_that_parses(cli, text, hint):
    assert cli.json("run", "-e", text)["error"]["hint"] == hint


def test_each_command_has_its_own_examples(cli):
    listed = cli("--help").out.split("Subcommands:")[1].split("Examples:")[0]
    names = [line.split()[0] for line in listed.splitlines() if line[2:3].isalpha()]
    assert len(names) == 13
    for name in names:
        assert f"Examples:\n  epi {name}" in cli(name, "--help").out
