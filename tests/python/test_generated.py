"""The cache of generated code, and what happens without a compiler."""

import os
import shutil
import stat
import subprocess
import time

import pytest

SUM = "def main n = sum (map (\\i -> i * i, iota n))"
LONG_LOOP = "def main n = loop s = 0 for i < n do s * 3 + i"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("EPI_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def entries(cache):
    return [p for p in cache.rglob("*") if p.is_file() and p.stat().st_size > 0]


def compiled(cli, text=SUM, n=1000):
    return cli.json("run", "-e", text, "--arg", n, "--jit", "always", "--backend", "cpu")


def test_other_inputs_use_the_same_private_entry(cli, cache):
    first, second = compiled(cli), compiled(cli, n=10)
    assert first["compile_seconds"] > 0 == second["compile_seconds"]
    assert (second["value"], second["compiled_work"]) == (285, second["work"])
    (entry,) = entries(cache)
    assert stat.S_IMODE(entry.parent.stat().st_mode) == 0o700


def test_a_damaged_entry_is_rebuilt(cli, cache):
    expected = compiled(cli)["value"]
    (entry,) = entries(cache)
    whole = entry.read_bytes()
    for damaged in (whole[: len(whole) // 2], whole[:999] + bytes([whole[999] ^ 1]) + whole[1000:]):
        entry.write_bytes(damaged)
        again = compiled(cli)
        assert (again["value"], again["compiled_work"]) == (expected, again["work"])
        assert again["compile_seconds"] > 0


def test_jobs_at_the_same_time_share_one_entry(cli, cache):
    words = ("run", "-e", SUM, "--arg", 10, "--jit", "always")
    jobs = [cli.start(*words, stdout=subprocess.PIPE) for _ in range(4)]
    assert [job.communicate(timeout=100)[0] for job in jobs] == [b"285\n"] * 4
    assert len(entries(cache)) == 1


def test_the_cache_is_bounded(cli, cache, monkeypatch):
    monkeypatch.setenv("EPI_CACHE_MB", "1")
    compiled(cli)
    (old,) = entries(cache)
    os.truncate(old, 2 << 20)
    compiled(cli, LONG_LOOP)
    assert not old.exists()


@pytest.mark.parametrize("compiler", ["false", "no-such-compiler"])
def test_without_a_compiler_the_note_says_so(cli, cache, monkeypatch, compiler):
    monkeypatch.setenv("CXX", compiler)
    result = compiled(cli, n=10)
    assert (result["value"], result["compiled_work"]) == (285, 0)
    assert f"the compiler {compiler} failed" in result["backend_note"]


def test_a_cache_that_cannot_be_written_is_noted(cli, cache):
    cache.write_text("a file, where a folder should be")
    result = compiled(cli, n=10)
    assert result["value"] == 285
    assert "cache" in result["backend_note"]


def test_a_short_run_starts_no_compiler(cli, cache):
    assert cli.json("run", "-e", SUM, "--arg", 100)["compile_seconds"] == 0
    assert not cache.exists()


def test_compiled_code_takes_over_inside_one_loop(cli, cache):
    # The interpreter alone would pass the limit of time long before that of work.
    result = cli.json("run", "-e", LONG_LOOP, "--arg", 10**12, "--max-work", 10**10)
    assert "--max-work" in result["error"]["message"]
    assert 0 < result["work"] - result["compiled_work"] < result["compiled_work"]


def test_a_killed_run_leaves_the_cache_usable(cli, cache):
    job = cli.start("run", "-e", SUM, "--arg", 10, "--jit", "always")
    while not entries(cache) and job.poll() is None:
        time.sleep(0.005)
    job.kill()
    job.wait()
    result = compiled(cli, n=10)
    assert (result["value"], result["compiled_work"]) == (285, result["work"])


@pytest.mark.skipif(not shutil.which("nvcc"), reason="there is no CUDA toolkit")
@pytest.mark.parametrize("architecture", ["sm_75", "sm_90"])
def test_flat_kernels_fit_in_64_registers(cli, root, architecture):
    source = cli.folder / "stencil.cu"
    program = root / "tests/workloads/stencil.butf"
    source.write_text(cli("compile", program, "--emit", "cuda", "--arg=9", "--arg=9").out)
    flat = [
        line.split("(")[1].split(",")[0]
        for line in source.read_text().splitlines()
        if line.startswith("EPI_FLAT_KERNEL(")
    ]
    command = ["nvcc", "-std=c++20", f"-arch={architecture}", "-cubin", "-Xptxas=-v", source]
    log = subprocess.run(command, cwd=cli.folder, capture_output=True, text=True, check=True).stderr
    assert len(flat) == 2
    for number in flat:
        report = log.split(f"Compiling entry function 'epi_routine_{number}'")[1]
        assert "0 bytes spill stores, 0 bytes spill loads" in report.split("Used ")[0]
        assert int(report.split("Used ")[1].split()[0]) <= 64
