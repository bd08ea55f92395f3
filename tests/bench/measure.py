"""Runs a command once, and prints tables."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

WORKLOADS = Path(__file__).resolve().parent.parent / "workloads"


@dataclass
class Timing:
    seconds: float
    megabytes: float
    output: str

    @property
    def result(self):
        return json.loads(self.output)


def time_once(command, check=True, **variables):
    # A child's peak starts from its parent's size, so a small parent comes between.
    with tempfile.NamedTemporaryFile("r") as peak:
        start = time.perf_counter()
        done = subprocess.run(
            ["/usr/bin/time", "-f", "%M", "-o", peak.name, *map(str, command)],
            env={**os.environ, **variables},
            capture_output=True,
            text=True,
            check=False,
        )
        seconds = time.perf_counter() - start
        if check and done.returncode != 0:
            sys.exit(f"{command} failed: {done.stdout}{done.stderr}")
        return Timing(seconds, int(peak.read().split()[-1]) * 1024 / 1e6, done.stdout)


def expect(name, got, wanted):
    if got != wanted:
        sys.exit(f"{name} gave {got}, and should give {wanted}")


def print_table(title, heading, rows):
    if rows:
        print(f"\n{title}\n\n| {' | '.join(heading)} |\n|---|{'--:|' * (len(heading) - 1)}")
        print("\n".join(f"| {' | '.join(map(str, row))} |" for row in rows), flush=True)


def program(name, inputs):
    return [WORKLOADS / f"{name}.butf", *(f"--arg={number}" for number in inputs)]


def numbers_in(value):
    """As a baseline prints them."""
    if isinstance(value, dict | list):
        parts = value["tuple"] if isinstance(value, dict) else value
        return [number for part in parts for number in numbers_in(part)]
    return [value]


def check_baseline(name, baseline, own):
    expect(name, numbers_in(own.result["value"]), [int(word) for word in baseline.output.split()])
