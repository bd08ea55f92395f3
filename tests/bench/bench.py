"""Times epi and its baselines as whole processes, best of several, and checks their results."""

import argparse
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import python_baselines

HERE = Path(__file__).resolve().parent
WORKLOADS = HERE.parent / "workloads"
TARGETS = {"hash": 3, "scan": 3, "stencil": 4, "bitonic": 4, "collatz": 5, "matmul": 10}
SCALAR_TARGET = 0.5
THRUST_TARGETS = dict.fromkeys(("hash", "scan", "stencil", "bitonic"), 4)

KEYS = "map (\\i -> i * 2654435761 & 16777215, iota n)"
PRELUDE = {
    "reduce": (f"reduce ((+), 0, {KEYS})", 2**24, 2**23 * (2**24 - 1)),
    "scan": (f"(scan ((+), 0, {KEYS}))[n - 1]", 2**24, 2**23 * (2**24 - 1)),
    "filter": (f"size (filter ((& 1), {KEYS}))", 2**22, 2**21),
    "sort": (f"(sort ({KEYS}))[n - 1]", 2**20, 16777205),
}
CHANNELS = {
    "broadcast": "Repeat(N, r, d) | !r(i, _). a(x). [i = 0] o<x> | d(). a:<7>",
    "senders meet receivers": "Repeat(N, r, d) | Repeat(N, s, e) | !r(i, _). a<i>"
    " | d(). !s(_, _). a(x). [x = 0] o<7>",
    "token ring": "Repeat(N, r, d) | !r(i, _). new k. (k<i + 1> | k(j). n@i(x). n@j<x>)"
    " | n@N(x). o<x> | d(). n@0<7>",
}


@dataclass
class Timing:
    seconds: float
    megabytes: float
    output: str

    @property
    def result(self):
        return json.loads(self.output)


def time_once(command, environment):
    # A child's peak starts from its parent's size, so a small parent comes between.
    with tempfile.NamedTemporaryFile("r") as peak:
        start = time.perf_counter()
        done = subprocess.run(
            ["/usr/bin/time", "-f", "%M", "-o", peak.name, *map(str, command)],
            env=environment,
            capture_output=True,
            text=True,
            check=False,
        )
        seconds = time.perf_counter() - start
        if done.returncode != 0:
            sys.exit(f"{command} failed: {done.stdout}{done.stderr}")
        return Timing(seconds, int(peak.read()) * 1024 / 1e6, done.stdout)


def expect(name, got, wanted):
    if got != wanted:
        sys.exit(f"{name} gave {got}, and should give {wanted}")


def print_table(title, heading, rows):
    if rows:
        print(f"\n{title}\n\n| {' | '.join(heading)} |\n|---|{'--:|' * (len(heading) - 1)}")
        print("\n".join(f"| {' | '.join(map(str, row))} |" for row in rows), flush=True)


def ratio(own, other, target=None):
    if other is None:
        return ""
    times = own.seconds / other.seconds
    verdict = "" if target is None else f" ({'≤' if times <= target else 'MISSES'} {target})"
    return f"{times:.2f} × {other.seconds:.3f} s{verdict}"


class Bench:
    def __init__(self, options):
        self.options = options
        self.epi = options.build / "epi"
        self.cases = [
            json.loads(line) for line in (WORKLOADS / "full_size.jsonl").read_text().splitlines()
        ]
        devices = subprocess.check_output([self.epi, "devices"], text=True)
        self.gpu = None if devices.startswith("no GPU") else devices.splitlines()[0]

    def chosen(self, *names):
        return not self.options.names or any(name in self.options.names for name in names)

    def once(self, command, **variables):
        threads = str(self.options.threads)
        return time_once(command, {**os.environ, "OMP_NUM_THREADS": threads, **variables})

    def best(self, rivals):
        """They take turns, so that a machine whose speed drifts treats them alike."""
        turns = [{key: run() for key, run in rivals.items()} for _ in range(self.options.repeats)]
        return {key: min((turn[key] for turn in turns), key=lambda t: t.seconds) for key in rivals}

    def run(self, *words, backend="cpu", threads=None):
        return self.once(
            [
                self.epi,
                "run",
                "--json",
                "--backend",
                backend,
                "--threads",
                threads or self.options.threads,
                *words,
            ]
        )

    def workload(self, case, inputs=None, **where):
        timing = self.run(
            WORKLOADS / f"{case['name']}.butf",
            *(f"--arg={arg}" for arg in inputs or case["args"]),
            **where,
        )
        for field in () if inputs else ("value", "work", "span"):
            expect(case["name"], timing.result[field], case[field])
        return timing

    def side_by_side(self, case):
        """Runs that share nothing but the machine show how far threads could scale on it."""
        copies = self.options.threads
        with ThreadPoolExecutor(copies) as pool:
            timings = pool.map(partial(self.workload, threads=1), [case] * copies)
        return max(timings, key=lambda timing: timing.seconds)

    def baseline(self, case, *command, **variables):
        timing = self.once([*command, case["name"], *case["args"]], **variables)
        value = case["value"]
        expect(
            command[-1],
            list(map(int, timing.output.split())),
            value["tuple"] if isinstance(value, dict) else [value],
        )
        return timing

    def rivals(self, case):
        name, build = case["name"], self.options.build
        n, *rest = map(int, case["args"])
        # Two sizes must be powers of two, and for two the work is far from linear in n.
        tenth = {"scan": n // 8, "bitonic": n // 8, "matmul": n // 2, "fib": n - 5}.get(
            name, n // 10
        )
        rivals = {
            "epi": partial(self.workload, case),
            "one thread": partial(self.workload, case, threads=1),
            "side by side": partial(self.side_by_side, case),
            "tenth": partial(self.workload, case, [tenth, *rest]),
            "c++": partial(
                self.baseline,
                case,
                build / "epi_baselines",
                GLIBC_TUNABLES="glibc.malloc.hugetlb=1",
            ),
        }
        if name in python_baselines.SCALAR | python_baselines.ARRAY:
            rivals["python"] = partial(
                self.baseline, case, sys.executable, python_baselines.__file__
            )
        if self.gpu:
            rivals["gpu"] = partial(self.workload, case, backend="cuda")
        if self.gpu and name in THRUST_TARGETS:
            rivals["thrust"] = partial(self.baseline, case, build / "epi_thrust_baselines")
        return rivals

    def workloads(self):
        speeds, scalings, gpus = [], [], []
        for case in (case for case in self.cases if self.chosen("workloads", case["name"])):
            name = case["name"]
            best = self.best(self.rivals(case))
            own, small = best["epi"], best["tenth"]
            target = SCALAR_TARGET if name in python_baselines.SCALAR else None
            ratios = (
                ratio(own, best["c++"], TARGETS.get(name)),
                ratio(own, best.get("python"), target),
            )
            speeds.append([name, *self.speed(own), *ratios])
            growth = own.seconds / own.result["work"] / (small.seconds / small.result["work"])
            alone = best["one thread"].seconds
            ceiling = self.options.threads * alone / best["side by side"].seconds
            scalings.append([name, *(f"{x:.2f}" for x in (alone / own.seconds, ceiling, growth))])
            if self.gpu:
                against = ratio(best["gpu"], best.get("thrust"), THRUST_TARGETS.get(name))
                gpus.append([name, *self.speed(best["gpu"]), against])
        common = ["workload", "seconds", "million steps/s", "peak MB"]
        print_table("CPU", [*common, "against C++", "against NumPy or CPython"], speeds)
        print_table(
            "Scaling",
            [
                "workload",
                "speed-up over one thread",
                "the machine's own",
                "time per step, full size over a tenth",
            ],
            scalings,
        )
        if gpus:
            copied = self.once([self.options.build / "epi_thrust_baselines", "bandwidth", 2**25])
            print_table(
                f"GPU {self.gpu}; copies {int(copied.output) / 1e9:.0f} GB/s",
                [*common, "against Thrust"],
                gpus,
            )

    @staticmethod
    def speed(timing):
        return (
            f"{timing.seconds:.3f}",
            f"{timing.result['work'] / timing.seconds / 1e6:,.0f}",
            f"{timing.megabytes:.0f}",
        )

    def prelude(self):
        rows = []
        for name, (body, n, value) in PRELUDE.items():
            timing = self.best({name: partial(self.run, "-e", f"def main n = {body}", "--arg", n)})[
                name
            ]
            expect(name, timing.result["value"], value)
            rows.append([name, f"{n:,}", *self.speed(timing)])
        print_table("Prelude", ["function", "n", "seconds", "million steps/s", "peak MB"], rows)

    def channels(self):
        rows = []
        for name, text in CHANNELS.items():
            run = partial(self.run, "--lang", "epi", "-e")
            small, large = self.best(
                {n: partial(run, text.replace("N", str(n))) for n in (10**5, 10**6)}
            ).values()
            expect(name, large.result["outputs"], [7])
            rate = sum(large.result["reductions"].values()) / large.seconds / 1e6
            rows.append(
                [
                    name,
                    f"{large.seconds:.3f}",
                    f"{rate:.1f}",
                    f"{large.seconds / small.seconds:.1f}",
                ]
            )
        print_table(
            "Channel table, n = 1,000,000",
            ["program", "seconds", "million reductions/s", "time over that of n / 10"],
            rows,
        )

    def batch(self, job):
        with tempfile.TemporaryDirectory() as folder:
            jobs, results = Path(folder, "jobs.jsonl"), Path(folder, "results.jsonl")
            jobs.write_text("".join(json.dumps(job(k)) + "\n" for k in range(10_000)))
            timing = self.once([self.epi, "batch", jobs, "--out", results, "--overwrite"])
            values = [json.loads(line)["value"] for line in results.read_text().splitlines()]
        expect("the batch", values, [190 * k for k in range(10_000)])
        return timing

    def overheads(self):
        job = "sum (map ((* {}), iota 20))"
        timings = self.best(
            {
                "`epi run -e 1`": partial(self.run, "-e", "1"),
                "10,000 jobs of one program": partial(
                    self.batch,
                    lambda k: {"program": "def main k = " + job.format("k"), "args": [k]},
                ),
                "10,000 jobs, each its own program": partial(
                    self.batch, lambda k: {"program": job.format(k)}
                ),
            }
        )
        rows = [[name, f"{t.seconds:.3f}", f"{t.megabytes:.0f}"] for name, t in timings.items()]
        print_table("Overheads", ["command", "seconds", "peak MB"], rows)


def main():
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    parser.add_argument(
        "names", nargs="*", help="a workload, workloads, prelude, channels or overheads"
    )
    parser.add_argument("--build", type=Path, default=HERE.parent.parent / "build")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=5)
    bench = Bench(parser.parse_args())
    parts = ("prelude", "channels", "overheads")
    for name in set(bench.options.names) - {
        "workloads",
        *parts,
        *(case["name"] for case in bench.cases),
    }:
        parser.error(f"there is no benchmark `{name}`")
    processor = bench.run("-e", "1").result["backend_note"]
    print(f"{processor}; CPython {platform.python_version()}; best of {bench.options.repeats}")
    bench.workloads()
    for part in filter(bench.chosen, parts):
        getattr(bench, part)()


if __name__ == "__main__":
    main()
