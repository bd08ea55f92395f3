"""Runs the examples of the README and the manual."""

import os
import re
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.MULTILINE | re.DOTALL)
    return [
        pytest.param(block, id=page.stem)
        for page in PAGES
        for block in pattern.findall(page.read_text())
    ]


def comparable(text):
    """Times and processors differ between machines."""
    return re.sub(r"; [\d.]+ s on .*", "", text).strip()


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    for name in ("samples", "dev"):
        (tmp_path / name).symlink_to(ROOT / name)
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("checkout")
@pytest.mark.parametrize("block", blocks("console"))
def test_commands_print_what_the_page_shows(cli, block):
    environment = {**os.environ, "PATH": f"{cli.path.parent}:{os.environ['PATH']}"}
    for example in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
        command, _, shown = example.partition("\n")
        done = subprocess.run(
            ["bash", "-c", command],
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )
        pattern = ".*".join(map(re.escape, comparable(shown).split("...")))
        assert re.fullmatch(pattern, comparable(done.stdout), re.DOTALL), (command, done.stdout)


@pytest.mark.usefixtures("checkout")
@pytest.mark.parametrize("block", blocks("python"))
def test_python_examples_print_what_their_comments_show(block, capsys):
    exec(block, {})
    shown = re.findall(r"^ *print\(.*\)  # (.*)$", block, re.MULTILINE)
    assert capsys.readouterr().out.splitlines() == shown


def test_links_lead_somewhere():
    links = [
        page.parent / target
        for page in PAGES
        for target in re.findall(r"\]\(([\w./-]+)[#)]", page.read_text())
    ]
    assert links and [link for link in links if not link.exists()] == []
