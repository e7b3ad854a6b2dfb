"""The live views, on a pseudo-terminal."""

import os
import re
import select
import signal
import termios
from contextlib import contextmanager

from support.client import wait_until


class Terminal:
    def __init__(self):
        self.ours, self.theirs = os.openpty()
        self.raw = b""

    def wait_for(self, pattern):
        """In what is drawn from now on, without its colours."""
        start = len(self.raw)

        def found():
            while select.select([self.ours], [], [], 0)[0]:
                self.raw += os.read(self.ours, 1 << 16)
            text = self.raw[start:].decode(errors="replace")
            return re.search(pattern, re.sub(r"\x1b\[[0-9;?]*[a-zA-Z]", "", text))

        return wait_until(found, 30)


@contextmanager
def on_terminal(world, *arguments, **env):
    terminal = Terminal()
    world.env.pop("NO_COLOR", None)
    world.env |= {
        "TERM": "xterm-256color",
        "COLORTERM": "truecolor",
        "COLUMNS": "80",
        "LC_ALL": "C.UTF-8",
        **env,
    }
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal.theirs)
    try:
        yield terminal, world.spawn("ledctl", *arguments, **streams)
    finally:
        os.close(terminal.ours)
        os.close(terminal.theirs)


def test_the_demo_follows_keys_and_its_own_busctl_line(world):
    with on_terminal(world, "demo") as (terminal, demo):
        terminal.wait_for(r"> panel +█{20} 19\.70 ●●● +setting")
        hint = terminal.wait_for(r"(?s)(busctl --address=\S+ .*?Brightness d 0\.5)")[1]
        world.run("sh", "-c", re.sub(r"\\\s+", "", hint))
        terminal.wait_for(r"panel +█{10}·{10} +9\.85")
        os.write(terminal.ours, b"jjjjhh")
        terminal.wait_for(r"> keys .* ●○○○ ")
        os.write(terminal.ours, b" ")
        terminal.wait_for(r"> keys +·{20} +0\.00 ○○○○ +off")
        os.write(terminal.ours, b"q")
        wait_until(lambda: terminal.wait_for("") and demo.poll() is not None)
        assert demo.returncode == 0
        assert termios.tcgetattr(terminal.theirs)[3] & termios.ECHO
        assert not os.path.exists(re.search(r"path=(\S+)", hint)[1])


def test_in_a_narrow_terminal_the_bar_shrinks_first(world):
    with on_terminal(world, "demo", COLUMNS="60") as (terminal, _):
        line = terminal.wait_for(r"> panel +█{4,19} 19\.70 ●●● +setting CAT3643 ok")[0]
        assert len(line) <= 60


def test_the_demo_without_a_terminal_plays_a_show(world):
    done = world.run("ledctl", "demo")
    assert re.search(r"meter .* 12\.29 ", done.stdout) and "\x1b" not in done.stdout
    assert done.stderr == ""


def test_watch_shows_colour_and_keeps_a_callers_text_plain(running):
    with on_terminal(running, "watch") as (terminal, watch):
        terminal.wait_for("CAT3626 ok")
        running.bus.set("status", "Color", [1.0, 0.0, 1.0])
        running.bus.led("status", "Hold", [[1.0, 0]], 0, 0, "[red]\x1b[2J")
        terminal.wait_for(r"status +█+ 32\.00 ●●○○●● +hold: \[red\]\\x1b\[2J")
        assert b"38;2;255;0;255" in terminal.raw and b"\x1b[2J" not in terminal.raw
        running.stop()
        terminal.wait_for("ledctld has stopped")
        watch.send_signal(signal.SIGINT)
        assert watch.wait() == 0


def test_no_color(running):
    running.bus.set("status", "Brightness", 1.0)
    for command, last in (("watch", "CAT3626 ok"), ("doctor", "chip status")):
        with on_terminal(running, "--session", command, NO_COLOR="1") as (terminal, _):
            terminal.wait_for(last)
            assert not re.search(rb"\x1b\[([0-9]+;)*3[0-8][;m]", terminal.raw)
