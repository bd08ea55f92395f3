import os
import subprocess
import sys

import pytest

CONSUMER = """
#include <epi/epi.hpp>
#include <iostream>

int main() {
  const epi::Program program = epi::Program::from_text("def main n = sum (iota n)");
  const epi::Result result = program.run({100});
  std::cout << epi::to_string(result.value) << "\\n";
  return static_cast<int>(result.status);
}
"""
PROJECT = """
cmake_minimum_required(VERSION 3.22)
project(consumer CXX)
find_package(epi 0.1 REQUIRED)
add_executable(consumer main.cpp)
target_link_libraries(consumer epi::epi)
"""


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_cmake_package(cli, tmp_path):
    prefix = tmp_path / "prefix"
    call("cmake", "--install", cli.path.parent, "--prefix", prefix)
    (tmp_path / "main.cpp").write_text(CONSUMER)
    (tmp_path / "CMakeLists.txt").write_text(PROJECT)
    call("cmake", "-B", "out", f"-DCMAKE_PREFIX_PATH={prefix}", cwd=tmp_path)
    call("cmake", "--build", "out", cwd=tmp_path)
    assert call(tmp_path / "out/consumer") == "4950\n"
    assert call(prefix / "bin/epi", "run", "-e", "sum [1, 2]") == "3\n"


@pytest.mark.install
def test_a_wheel_built_from_git_works_in_a_fresh_environment(root, tmp_path):
    if not (root / ".git").exists():
        pytest.skip("this is no git checkout")
    # Neither optimisation nor CUDA changes what a wheel holds, and they triple the time.
    quick = {"SKBUILD_CMAKE_BUILD_TYPE": "None", "CMAKE_ARGS": "-DEPI_CUDA=OFF"}
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"} | quick
    outside = {"cwd": tmp_path, "env": environment}
    call(sys.executable, "-m", "venv", "fresh", **outside)
    programs = tmp_path / "fresh/bin"
    call(programs / "pip", "wheel", "--no-deps", f"git+{root.as_uri()}", **outside)
    call(programs / "pip", "install", *tmp_path.glob("epi-*.whl"), **outside)
    assert call(programs / "epi", "run", "-e", "sum [1, 2]", **outside) == "3\n"
    script = "import epi; print(epi.run('sort [2, 1]').value)"
    assert call(programs / "python", "-c", script, **outside) == "[1 2]\n"
