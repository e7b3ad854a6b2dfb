"""`hold`, `watch` and `test`, which must cope with what happens while they run."""

import os
import re
import signal
import subprocess

import pytest

from support import boards
from support.client import wait_until

PIPE = subprocess.PIPE


def test_a_held_command_has_its_fds_environment_and_signals(running):
    running.env = {
        name: value for name, value in running.env.items() if name[:2] not in ("LC", "LA")
    }
    probe = "sh -c 'cat $0; env | sort; grep ^Sig[BI] /proc/self/status' <(echo hi) | grep -v ^_="

    def seen_by(command):
        # Signals 32 and 33 are glibc's own: no program can use them, and any thread changes them.
        return re.sub(
            r"(?<=SigIgn:\t)\w+",
            lambda mask: hex(int(mask[0], 16) & ~(0b11 << 31)),
            running.run("bash", "-c", command).stdout,
        )

    alone = seen_by(probe)
    assert alone.startswith("hi\n")
    assert seen_by(f"ledctl hold meter max -- {probe}") == alone


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1])
def test_a_signal_to_hold_alone_is_passed_on(running, number):
    command = ("sh", "-c", "echo running; exec sleep 100")
    holder = running.spawn("ledctl", "hold", "strip", "9", "--", *command, stdout=PIPE)
    holder.stdout.readline()
    holder.send_signal(number)
    assert holder.wait(30) == 128 + number
    assert running.bus.get("strip", "Level") == 0


def test_hold_takes_each_led_when_it_can_and_says_what_it_has_lost(world):
    both = boards.METER + boards.STRIP
    world.start(both)
    holder = world.spawn("ledctl", "hold", "*", "9", "--", "cat", stdin=PIPE, stderr=PIPE)
    wait_until(lambda: world.bus.get("strip", "Level") == 9)
    world.stop()
    world.start(boards.STRIP)
    wait_until(lambda: world.bus.get("strip", "Level") == 9)
    assert holder.stderr.readline().startswith("ledctl: meter is not held")
    world.reload(boards.METER + "gamma = 2")
    wait_until(lambda: world.bus.get("meter", "Level") == 9)
    assert holder.stderr.readline().endswith("no longer in the config\n")
    holder.stdin.close()
    assert (holder.wait(30), holder.stderr.read()) == (0, "")


def test_watch_takes_either_spelling_and_tells_of_a_removal_but_not_of_a_change(world):
    named = boards.STRIP + 'name = "my-led"\n'
    world.start(named)
    watch = world.spawn("ledctl", "watch", "my_led", stdout=PIPE, stderr=PIPE)
    assert watch.stdout.readline().startswith("my-led ")
    world.reload(named + 'brightness = "3mA"')
    wait_until(lambda: "3 mA" in watch.stdout.readline())
    world.reload("")
    assert watch.stderr.readline() == "ledctl: my-led is no longer in the config\n"
    watch.send_signal(signal.SIGINT)
    assert (watch.wait(30), watch.stderr.read()) == (0, "")


def test_watch_says_once_that_the_daemon_has_stopped_and_shows_the_leds_when_it_is_back(world):
    world.start(boards.STRIP)
    watch = world.spawn("ledctl", "watch", stdout=PIPE, stderr=subprocess.STDOUT)
    first = watch.stdout.readline()
    world.crash()
    assert "ledctld has stopped" in watch.stdout.readline()
    world.start(boards.STRIP)
    assert watch.stdout.readline() == first  # and not that the LED has left the config


def test_watch_ends_with_its_reader(running):
    assert running.run("sh", "-c", "ledctl watch meter | head -1").stdout.startswith("meter ")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_hold_with_no_command_lasts_until_a_signal_and_exits_0(running, number):
    running.bus.set("strip", "Level", 4)
    running.bus.set("strip", "Enabled", False)
    holder = running.spawn("ledctl", "hold", "strip", "last")
    wait_until(lambda: running.bus.get("strip", "Level") == 4)
    holder.send_signal(number)
    assert (holder.wait(30), running.bus.get("strip", "Level")) == (0, 0)


def test_a_hold_is_taken_again_after_two_reloads_in_a_row(world):
    world.start(boards.METER)
    holder = world.spawn("ledctl", "hold", "meter", "max", "--", "cat", stdin=PIPE, stderr=PIPE)
    for _ in range(3):
        wait_until(lambda: world.bus.get("meter", "Level") == 31)
        holder.send_signal(signal.SIGSTOP)  # so that it hears of both at once
        world.reload("")
        world.reload(boards.METER)
        holder.send_signal(signal.SIGCONT)
    wait_until(lambda: world.bus.get("meter", "Level") == 31)


def test_hold_anyway_runs_its_command_at_once_and_takes_the_hold_when_it_can(world):
    command = ("sh", "-c", "echo running; cat; exit 3")
    holder = world.spawn(
        "ledctl",
        "hold",
        "--anyway",
        "met*",
        "9",
        "--",
        *command,
        stdin=PIPE,
        stdout=PIPE,
        stderr=PIPE,
    )
    assert holder.stdout.readline() == "running\n"
    assert "is not held" in holder.stderr.readline()
    world.start(boards.STRIP)
    world.reload(boards.METER)
    wait_until(lambda: world.bus.get("meter", "Level") == 9)
    holder.stdin.close()
    assert (holder.wait(30), world.bus.get("meter", "Level")) == (3, 0)


def test_hold_anyway_is_stopped_by_no_trouble(running):
    def job(*hold):
        return running.run("ledctl", "hold", "--anyway", *hold, "--", "echo", "done")

    assert "panel cannot be held: 99 mA is out of range" in job("panel", "99mA").stderr
    running.daemon.send_signal(signal.SIGSTOP)
    assert job("panel", "max").stdout == "done\n"
    running.env["DBUS_SYSTEM_BUS_ADDRESS"] = f"unix:path={running.folder}/none"
    assert job("panel", "max").stdout == "done\n"


@pytest.mark.parametrize(
    ("value", "level"), [("red", "25"), ("7 #00f", "7"), ("last green", "25"), ("black", "0")]
)
def test_hold_anyway_lights_an_led_that_has_no_colours(running, value, level):
    get = ("ledctl", "get", "strip", "--unit", "level")
    assert running.ledctl("hold", "--anyway", "strip", value, "--", *get).strip() == level


def test_more_leds_than_one_client_may_hold(world):
    world.start("".join(f'[chip.c{n}]\npart = "CAT3616"\nen = {n}\n' for n in range(70)))
    assert len(world.ledctl("test", "--step", "1ms").splitlines()) == 70
    listed = world.ledctl("hold", "*", "3", "--", "ledctl", "list")
    assert listed.count("hold: ledctl") == 70


def test_what_a_locale_cannot_show_is_replaced(running):
    running.bus.led("strip", "Hold", [[1.0, 0]], 0, 0, "a → b")
    running.env["PYTHONIOENCODING"] = "latin-1"
    assert "hold: a ? b" in running.ledctl("list")
    ours, theirs = os.openpty()
    running.env["COLUMNS"] = "50"
    watch = running.spawn("ledctl", "watch", stdout=theirs, stderr=PIPE)
    os.close(theirs)
    drawn = b""
    while b"Ctrl-C" not in drawn:
        drawn += os.read(ours, 1 << 16)
    watch.send_signal(signal.SIGINT)
    assert (watch.wait(30), watch.stderr.read()) == (0, "")
    os.close(ours)


def test_hold_runs_a_command_as_env_does(running):
    script = running.folder / "job"
    script.write_text('echo "ran $1"\n')
    hold = ("hold", "--anyway", "panel", "max", "--")
    assert "cannot run" in running.ledctl(*hold, "no-such-command", status=127)
    assert "cannot run" in running.ledctl(*hold, script, status=126)
    script.chmod(0o755)
    assert running.ledctl(*hold, script, "it") == "ran it\n"
