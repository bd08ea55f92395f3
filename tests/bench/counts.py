"""What the GPU's code executes in the emulator, at its defaults. These are counts, not times."""

import json
import tempfile
from pathlib import Path

from measure import check_baseline, expect, print_table, program, time_once

FLAT = {
    "hash": [4194304],
    "scan": [2097152],
    "bitonic": [131072],
    "stencil": [1048576, 10],
    "permute": [262144],
    "curve": [1048576],
}
IRREGULAR = {
    "collatz": [16384],
    "matmul": [48],
    "fib": [25],
    "quicksort": [2000],
    "editdist": [150],
    "queens": [7],
    "kmeans": [500],
    "list": [3000],
    "matscan": [20000],
}


def count(build, *command):
    settings = dict(pair.split("=") for pair in (build / "emulated.env").read_text().split(";"))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "counters.json")
        run = time_once(command, PTX_EMULATOR_COUNTERS=str(path), **settings)
        counters = json.loads(path.read_text())
    total = counters["total"]
    sectors = total["global_load_sectors"] + total["global_store_sectors"] + total["local_sectors"]
    return run, (
        total["warp_instructions"],
        sectors,
        total["launches"],
        counters["synchronisations"],
    )


def count_epi(build, name, inputs, jit="always"):
    words = ["run", "--json", *program(name, inputs)]
    run, counts = count(build, build / "epi_emulated", *words, "--backend=cuda", f"--jit={jit}")
    on_cpu = time_once([build / "epi", *words, "--backend=cpu", "--jit=never"]).result
    for field in ("value", "work", "span", "reductions"):
        expect(name, run.result[field], on_cpu[field])
    return run, counts


def label(name, inputs):
    return " ".join([name, *map(str, inputs)])


def report(build, chosen):
    if not (build / "epi_emulated").exists():
        print("\nNo counts: this build has no emulator.")
        return
    rows = []
    for name, inputs in (item for item in FLAT.items() if chosen(item[0])):
        run, own = count_epi(build, name, inputs)
        baseline, thrust = count(build, build / "epi_thrust_emulated", name, *inputs)
        check_baseline(name, baseline, run)
        rows.append([label(name, inputs)])
        for k in (0, 1):
            rows[-1] += [f"{own[k]:,}", f"{thrust[k]:,}", f"{own[k] / thrust[k]:.2f}"]
        rows[-1] += [own[2], thrust[2], own[3], thrust[3]]
    heading = ["workload", "warp instructions", "Thrust's", "ratio", "sectors", "Thrust's", "ratio"]
    heading += ["launches", "Thrust's", "waits", "Thrust's"]
    print_table("Emulator counts, flat programs", heading, rows)

    rows = []
    for name, inputs in (item for item in IRREGULAR.items() if chosen(item[0])):
        run, own = count_epi(build, name, inputs)
        _, interpreted = count_epi(build, name, inputs, "never")
        figures = [f"{number:,}" for number in (run.result["work"], own[0], interpreted[0])]
        rows.append([label(name, inputs), *figures, f"{interpreted[0] / own[0]:.1f}", own[2]])
    heading = ["workload", "work", "warp instructions", "interpreted", "ratio", "launches"]
    print_table("Emulator counts, nested and irregular programs", heading, rows)
