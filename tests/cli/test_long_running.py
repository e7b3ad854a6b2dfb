"""`hold`, `watch` and `test`, which must cope with what happens while they run."""

import asyncio
import os
import signal
import subprocess

import pytest
from dbus_next import Variant

from ledctld.client.mirror import Mirror

from support import boards
from support.client import led_path, wait_until

PIPE = subprocess.PIPE


def test_a_held_command_has_its_fds_environment_and_signals(running):
    running.env = {
        name: value for name, value in running.env.items() if name[:2] not in ("LC", "LA")
    }
    probe = "sh -c 'cat $0; env | sort; grep ^Sig[BI] /proc/self/status' <(echo hi) | grep -v ^_="
    alone = running.run("bash", "-c", probe).stdout
    assert alone.startswith("hi\n")
    assert running.run("bash", "-c", f"ledctl hold meter max -- {probe}").stdout == alone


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
    world.config.write_text(boards.METER + "gamma = 2")
    world.bus.reload()
    wait_until(lambda: world.bus.get("meter", "Level") == 9)
    assert holder.stderr.readline().endswith("no longer in the config\n")
    holder.stdin.close()
    assert (holder.wait(30), holder.stderr.read()) == (0, "")


def test_watch_takes_either_spelling_and_tells_of_a_removal_but_not_of_a_change(world):
    named = boards.STRIP + 'name = "my-led"\n'
    world.start(named)
    watch = world.spawn("ledctl", "watch", "my_led", stdout=PIPE, stderr=PIPE)
    assert watch.stdout.readline().startswith("my-led ")
    world.config.write_text(named + 'brightness = "3mA"')
    world.bus.reload()
    wait_until(lambda: "3 mA" in watch.stdout.readline())
    world.config.write_text("")
    world.bus.reload()
    assert watch.stderr.readline() == "ledctl: my-led is no longer in the config\n"
    watch.send_signal(signal.SIGINT)
    assert (watch.wait(30), watch.stderr.read()) == (0, "")


def test_watch_ends_with_its_reader(running):
    assert running.run("sh", "-c", "ledctl watch meter | head -1").stdout.startswith("meter ")


def test_a_signal_is_not_overwritten_by_an_older_snapshot():
    class SlowToWake:
        """The signal comes after the reply, but before the task that waits for that reply."""

        async def listen(self, listener, only_path):
            self.listener = listener

        async def read(self, path, interface):
            return {}

        async def objects(self):
            body = ["org.ledctld1.Led", {"Level": Variant("u", 31)}, []]
            self.listener(led_path("a"), "PropertiesChanged", body)
            return {led_path("a"): {"Level": 0, "Chip": "/c"}, "/c": {}}

        def stop_starting_it(self):
            pass

    mirror = Mirror(SlowToWake())
    asyncio.run(mirror.start())
    assert mirror.leds()[0][0]["Level"] == 31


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
