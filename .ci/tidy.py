"""Runs clang-tidy on every C++ and CUDA file: python .ci/tidy.py BUILD_FOLDER

Most of its time goes into the libraries' headers, so files are checked in a few large units.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# Each unit has the files in and below its folders that no earlier one has.
TOGETHER = {
    "tests": ["tests/strict", "tests/support", "tests/unit"],
    "recogniser": ["host/lower/recognise"],
    "table": ["host/lower/table"],
    "cores": ["device/cpu/generated"],
    "lowering": ["host/lower"],
    "commands": ["host/cli", "host/experiments", "host/growth", "host/python"],
    "languages": ["host/butf", "host/calculus", "host/theory", "host/translate"],
    "runs": ["host/limits", "host/run", "host/support", "host/values"],
    "device": ["device"],
    "emulator": ["tests/emulator/src"],
    "baselines": ["tests/bench/baselines"],
}


def cuda_flags(build: Path, nvcc: str) -> list[str]:
    toolkit = Path(nvcc).resolve().parent.parent
    # clang's CUDA wrapper asks for a header that CUDA 13 no longer has.
    (build / "tidy" / "texture_fetch_functions.h").touch()
    return [
        *("-x", "cuda", "--cuda-host-only", "--cuda-gpu-arch=sm_75", "-nocudalib"),
        *("-Wno-unknown-cuda-version", f"--cuda-path={toolkit}"),
        *("-isystem", f"{toolkit}/include/cccl", "-isystem", f"{build}/tidy"),
    ]


def commands(build: Path) -> list[list[str]]:
    listed = subprocess.check_output(["git", "ls-files", "*.cpp", "*.cu"], cwd=ROOT, text=True)
    left = {ROOT / name for name in listed.split()}
    flags = [
        *("-std=c++20", f"-I{ROOT}", f"-I{ROOT}/include", f"-I{build}/generated"),
        *(
            '-DEPI_VERSION=""',
            '-DEPI_TESTS_FOLDER=""',
            "-DEPI_FUZZ_TARGET=butf",
            "-DDOCTEST_CONFIG_SUPER_FAST_ASSERTS",
        ),
        *("-isystem", sysconfig.get_path("include")),
        *("-isystem", f"{sysconfig.get_path('purelib')}/nanobind/include"),
    ]
    nvcc = shutil.which("nvcc")
    if nvcc:
        flags += ["-isystem", f"{Path(nvcc).resolve().parent.parent}/include"]
        flags += [
            '-DEPI_CUDA_LIBRARIES=""',
            "-DEPI_CUDA_ONLY_PTX=0",
            f"-I{ROOT}/tests/emulator/src",
        ]
    else:
        needs_cuda = [ROOT / "device/cuda", ROOT / "tests/emulator"]
        left = {file for file in left if not any(map(file.is_relative_to, needs_cuda))}
    (build / "tidy").mkdir(exist_ok=True)
    units = []
    for name, folders in TOGETHER.items():
        files = {file for file in left for folder in folders if file.is_relative_to(ROOT / folder)}
        files -= {file for file in files if file.suffix == ".cu" or file.name == "not_built.cpp"}
        unit = build / "tidy" / f"{name}.cpp"
        unit.write_text("".join(f'#include "{file}"  // NOLINT\n' for file in sorted(files)))
        units.append(unit)
        left -= files
    tidy = ["clang-tidy-19", "--quiet", f"--config-file={ROOT}/.clang-tidy"]
    plain = units + sorted(file for file in left if file.suffix == ".cpp")
    found = [[*tidy, str(file), "--", *flags, "-fopenmp"] for file in plain]
    if nvcc:
        cuda = sorted(file for file in left if file.suffix == ".cu")
        found += [[*tidy, str(file), "--", *flags, *cuda_flags(build, nvcc)] for file in cuda]
    return found


def passes(command: list[str]) -> bool:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    print(done.stdout + done.stderr if done.returncode else f"clean: {command[3]}", flush=True)
    return done.returncode == 0


if __name__ == "__main__":
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        sys.exit(not all(list(pool.map(passes, commands(Path(sys.argv[1]).resolve())))))
