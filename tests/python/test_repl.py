import os
import pty
import select
import signal

import pytest


class Terminal:
    """The repl on a pseudo-terminal of its own, so that keys mean what they do for a user."""

    def __init__(self, cli):
        environment = {**os.environ, "TERM": "xterm", "HOME": str(cli.folder)}
        environment["XDG_STATE_HOME"] = str(cli.folder)
        self.pid, self.line = pty.fork()
        if self.pid == 0:
            os.execve(cli.path, [cli.path, "repl"], environment)
        self.until("epi> ")

    def until(self, *parts):
        shown = ""
        for part in parts:
            start = len(shown)
            while part not in shown[start:]:
                assert select.select([self.line], [], [], 60)[0], shown
                shown += os.read(self.line, 1).decode(errors="replace")
        return shown

    def type(self, keys, *parts):
        os.write(self.line, keys.encode())
        return self.until(*parts)


@pytest.fixture
def terminal(cli):
    session = Terminal(cli)
    yield session
    os.kill(session.pid, signal.SIGKILL)
    os.waitpid(session.pid, 0)


def test_errors_and_ctrl_c_lose_nothing(terminal):
    terminal.type("def twice x = 2 * x\r", "\n", "epi> ")
    terminal.type("twice [1]\r", "stuck", "epi> ")
    terminal.type("loop i = 0 while 1 do i + 1\r", "memory")
    terminal.type("\x03", "interrupted", "epi> ")
    terminal.type("half a li", "half a li")
    terminal.type("\x03", "epi> ")
    assert "42" in terminal.type("twice 21\r", "work 2, span 2", "epi> ")


def test_history_and_line_editing(terminal):
    terminal.type("100 + 11\r", "work", "epi> ")
    # Up, back over the last digit, and to the start of the line.
    assert "2112" in terminal.type("\x1b[A\x7f2\x012\r", "work")


def test_definitions_last_and_commands_show_more(cli):
    lines = [
        "def xs = iota 4",
        "def total ys = sum",
        "def total ys = sum (",
        "  ys)",
        "total xs",
        ":term 1 + 2",
        ":trace 1 + 2",
        ":profile total xs",
    ]
    done = cli("repl", stdin="\n".join(lines).encode())
    for part in ("xs = [0, 1, 2, 3]", "\n6\nwork", "new o1", "round 1", "critical path"):
        assert part in done.out
