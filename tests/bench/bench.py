"""Times epi and its baselines as whole processes, best of several, and checks their results."""

import argparse
import json
import os
import platform
import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import counts
import python_baselines
from measure import WORKLOADS, check_baseline, expect, print_table, program, time_once

# These have their exact figures on file.
CASES = {
    case["name"]: case
    for case in map(json.loads, (WORKLOADS / "full_size.jsonl").read_text().splitlines())
}
GROUPS = {
    "workloads": {name: case["args"] for name, case in CASES.items()},
    "algorithms": {
        "quicksort": [300000],
        "matscan": [3000000],
        "queens": [11],
        "editdist": [6000],
        "kmeans": [50000],
        "list": [1000000],
    },
    "others": {
        "mergesort": [500000],
        "sparse": [200000],
        "paths": [400],
        "knapsack": [2000],
        "tree": [300000],
        "closures": [1000000],
    },
    "writes": {
        "histogram": [20000000],
        "permute": [2097152],
        "shuffle": [4000000],
        "potential": [7000],
    },
}

MODES = {"cold": "cold, s", "never": "interpreted, s", "one thread": "one thread, s"}
# Like epi, the baselines get huge pages and keep the memory that they free.
MALLOC = ":".join(
    f"glibc.malloc.{setting}"
    for setting in ("hugetlb=1", f"trim_threshold={256 << 20}", f"mmap_threshold={32 << 20}")
)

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
SEARCHES = {
    "lock, 12 clients": "new l c d. (l<0, 0> | Repeat(12, c, d) | !c(k, _). *l(sum, n)."
    " [n < 11] l<sum + k, n + 1>, o<sum + k>)",
    "barrier, 7 workers": "new s d a c go. (Repeat(7, s, d) | c<7>"
    " | !s(i, _). *[i >= 0] *[i >= 0] (a<> | go(). o<i>)"
    " | !c(n). [n > 0] a(). c<n - 1>, *go:<>)",
}


def seconds(timing):
    return f"{timing.seconds:.3f}"


def ratio(own, other):
    return f"{own.seconds / other.seconds:.2f}"


def speed(timing):
    rate = timing.result["work"] / timing.seconds / 1e6
    return seconds(timing), f"{rate:,.0f}", f"{timing.megabytes:.0f}"


class Bench:
    def __init__(self, options):
        self.options = options
        self.epi = options.build / "epi"
        devices = subprocess.check_output([self.epi, "devices"], text=True)
        self.gpu = None if devices.startswith("no GPU") else devices.splitlines()[0]

    def once(self, command, **variables):
        return time_once(command, OMP_NUM_THREADS=str(self.options.threads), **variables)

    def best(self, rivals):
        """They take turns, so that a machine whose speed drifts treats them alike."""
        turns = [{key: run() for key, run in rivals.items()} for _ in range(self.options.repeats)]
        return {key: min((turn[key] for turn in turns), key=lambda t: t.seconds) for key in rivals}

    def run(self, *words, **variables):
        usual = ["--json", "--backend=cpu", f"--threads={self.options.threads}"]
        return self.once([self.epi, "run", *usual, *words], **variables)

    def cold(self, *words):
        with tempfile.TemporaryDirectory() as empty:
            timing = self.run(*words, EPI_CACHE_DIR=empty)
            # A hot run leaves a compiler at work for the next one, which must not slow a rival.
            self.run(*words, "--jit=always", "--max-work=0", EPI_CACHE_DIR=empty, check=False)
            return timing

    def rivals(self, name, inputs):
        words, build = program(name, inputs), self.options.build
        self.run(*words, "--jit=always")
        rivals = {
            "warm": partial(self.run, *words),
            "cold": partial(self.cold, *words),
            "never": partial(self.run, *words, "--jit=never"),
            "one thread": partial(self.run, *words, "--threads=1"),
            "c++": partial(
                self.once,
                [build / "epi_baselines", name, *inputs],
                GLIBC_TUNABLES=MALLOC,
            ),
        }
        if name in python_baselines.SCALAR | python_baselines.ARRAY:
            command = [sys.executable, python_baselines.__file__, name, *inputs]
            rivals["python"] = partial(self.once, command)
        if self.gpu:
            self.run(*words, "--backend=cuda", "--jit=always")
            rivals["gpu"] = partial(self.run, *words, "--backend=cuda")
        if self.gpu and name in counts.FLAT:
            rivals["thrust"] = partial(self.once, [build / "epi_thrust_baselines", name, *inputs])
        return rivals

    def workload(self, name, inputs):
        best = self.best(self.rivals(name, inputs))
        for key, timing in best.items():
            if key in ("c++", "python", "thrust"):
                check_baseline(name, timing, best["warm"])
                continue
            for field in ("value", "work", "span"):
                expect(name, timing.result[field], CASES.get(name, best["never"].result)[field])
        return best

    def group(self, title, workloads):
        found = {counts.label(*item): self.workload(*item) for item in workloads.items()}

        def table(heading, cells, needs="warm", own_title=title):
            rows = [[name, *cells(best)] for name, best in found.items() if needs in best]
            print_table(own_title, ["workload", *heading], rows)

        def against(own, rival):
            return lambda best: [
                seconds(best[own]),
                seconds(best[rival]),
                ratio(best[own], best[rival]),
            ]

        table(
            ["epi, s", "C++, s", "ratio", "epi, MB", "C++, MB", *MODES.values()],
            lambda best: [
                *against("warm", "c++")(best),
                *(f"{best[key].megabytes:.0f}" for key in ("warm", "c++")),
                *(seconds(best[key]) for key in MODES),
            ],
        )
        if len(found) > 1:
            ratios = [best["warm"].seconds / best["c++"].seconds for best in found.values()]
            print(f"\nGeometric mean of the ratios: {statistics.geometric_mean(ratios):.2f}")
        table(["epi, s", "Python, s", "ratio"], against("warm", "python"), "python", "Python")
        table(["s", "million steps/s", "MB"], lambda best: speed(best["gpu"]), "gpu", self.gpu)
        table(["epi, s", "Thrust, s", "ratio"], against("gpu", "thrust"), "thrust", self.gpu)

    def bandwidth(self):
        if self.gpu:
            copied = self.once([self.options.build / "epi_thrust_baselines", "bandwidth", 2**25])
            print(f"\n{self.gpu} copies {int(copied.output) / 1e9:.0f} GB/s")

    def prelude(self):
        rows = []
        for name, (body, n, value) in PRELUDE.items():
            run = partial(self.run, "-e", f"def main n = {body}", "--arg", n)
            run("--jit=always")
            timing = self.best({name: run})[name]
            expect(name, timing.result["value"], value)
            rows.append([name, f"{n:,}", *speed(timing)])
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

    def explore(self):
        rows = []
        for name, text in SEARCHES.items():
            command = [self.epi, "explore", "--json", "--schedule=free", "-e", text]
            every, reduced = self.best(
                {words: partial(self.once, [*command, *words]) for words in (("--no-reduce",), ())}
            ).values()
            expect(name, len(every.result["outcomes"]), len(reduced.result["outcomes"]))
            states = every.result["states"]
            rate, size = states / every.seconds, every.megabytes * 1e6 / states
            rows.append(
                [name, *(f"{x:,.0f}" for x in (states, rate, size, reduced.result["states"]))]
            )
        heading = ["term", "states", "states/s", "bytes/state", "states without --no-reduce"]
        print_table("Exploration", heading, rows)


def main():
    parts = ("bandwidth", "prelude", "channels", "overheads", "explore")
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    parser.add_argument(
        "names", nargs="*", help=f"a workload, or one of {', '.join([*GROUPS, *parts])}, counts"
    )
    parser.add_argument("--build", type=Path, default=WORKLOADS.parent.parent / "build")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    names = set(options.names) or {*GROUPS, *parts, "counts"}
    workloads = {name for group in (*GROUPS.values(), counts.FLAT) for name in group}
    for name in names - {*GROUPS, *parts, "counts", *workloads}:
        parser.error(f"there is no benchmark `{name}`")
    os.environ["EPI_CACHE_DIR"] = str(options.build / "cache")

    bench = Bench(options)
    processor = bench.run("-e", "1").result["backend_note"]
    print(f"{processor}; CPython {platform.python_version()}; best of {options.repeats}")
    for title, group in GROUPS.items():
        chosen = {name: inputs for name, inputs in group.items() if {title, name} & names}
        bench.group(title.capitalize(), chosen)
    for part in (part for part in parts if part in names):
        getattr(bench, part)()
    if "counts" in names:
        counts.report(options.build, lambda name: name in names or not names & workloads)


if __name__ == "__main__":
    main()
