import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

os.environ["EPI_CACHE_DIR"] = str(ROOT / "build" / "cache")


class Command:
    """The built binary, run in a folder of the test's own."""

    path = Path(os.environ.get("EPI", ROOT / "build" / "epi"))

    def __init__(self, folder):
        self.folder = folder

    def __call__(self, *words, stdin=b"", **options):
        done = subprocess.run(
            [self.path, *map(str, words)],
            input=stdin,
            capture_output=True,
            cwd=self.folder,
            timeout=120,
            check=False,
            **options,
        )
        done.out = done.stdout.decode(errors="replace")
        done.err = done.stderr.decode(errors="replace")
        return done

    def json(self, *words, **options):
        return json.loads(self(*words, "--json", **options).out)

    def start(self, *words, **options):
        return subprocess.Popen([self.path, *map(str, words)], cwd=self.folder, **options)


@pytest.fixture
def cli(tmp_path):
    return Command(tmp_path)


@pytest.fixture
def root():
    return ROOT
