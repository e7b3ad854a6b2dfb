"""A companion follows the config that the daemon is running, and ends when its table goes."""

import os
import signal
import subprocess
import sys

import pytest

from support import boards
from support.bridge import logged, mqtt, start_bridge
from support.broker import Broker
from support.client import wait_until
from support.fake_senses import Senses

LIT = boards.STRIP + 'brightness = "20mA"\n'
# Stops the next Python that starts, which is the one that checks the config.
GATEKEEPER = """import os
if os.path.exists(path := os.path.dirname(__file__) + "/gate"):
    with open(path) as gate:
        os.unlink(path)
        gate.read()
"""


def wait_for_name(world, bus_name):
    wait_until(lambda: world.bus.ask_bus("NameHasOwner", bus_name), 60)


def reload_twice_unseen(world, companion, first, second):
    companion.send_signal(signal.SIGSTOP)
    world.reload(first)
    world.reload(second)
    companion.send_signal(signal.SIGCONT)


def test_auto_follows_the_daemon_and_not_the_files(world):
    senses, table = Senses(world), '[auto.strip]\nidle = [["100ms", "{}"]]'
    senses.start()
    wait_for_name(world, "org.ledctld1.Auto")
    world.start(LIT + table.format("9mA"))
    wait_until(lambda: world.bus.get("strip", "Level") == 9, 30)
    senses.companion.kill()
    wait_until(lambda: world.bus.get("strip", "Level") == 20)
    world.configure("[broken")
    senses.start()
    wait_until(lambda: world.bus.get("strip", "Level") == 9, 30)
    reload_twice_unseen(world, senses.companion, LIT, LIT + table.format("5mA"))
    wait_until(lambda: world.bus.get("strip", "Level") == 5, 30)
    world.reload(LIT)
    assert senses.companion.wait(30) == 0 and "no [auto.LED] table" in senses.log.read_text()


def test_the_bridge_follows_the_daemon_and_not_the_files(world):
    with Broker(world.folder) as broker:
        config = LIT + mqtt(broker.port)
        world.start(config + '[auto.strip]\nidle = [["1h", "off"]]')
        for count, unloaded in enumerate((config, "[broken"), 1):
            world.configure(unloaded)
            start_bridge(world, "--config", world.config)
            topic = "homeassistant/button/ledctld_pi/strip/config"
            wait_until(lambda count=count, topic=topic: broker.counts.get(topic) == count, 60)
            assert broker.seen[topic]
            if count == 1:
                world.bridge.terminate()
                assert world.bridge.wait(30) == 0
        reload_twice_unseen(world, world.bridge, LIT, boards.PANEL + config)
        wait_until(lambda: set(broker.configs()) == {"strip", "panel"}, 30)
        world.reload(LIT)
        assert world.bridge.wait(30) == 0 and logged(world, "no [mqtt] table") == 1


def test_a_daemon_that_does_not_answer_at_first_is_asked_again(world):
    world.start(LIT)
    script = """from ledctld.client.calls import Client
from ledctld.companions.auto.main import main
from ledctld.vocabulary.errors import LedError
def fail(self):
    Client.companion_config = answer
    raise LedError("no answer")
answer, Client.companion_config = Client.companion_config, fail
main([])"""
    (line,) = world.run(sys.executable, "-c", script).stderr.splitlines()
    assert "nothing to do" in line


# Runs a companion that waits for a line of input just before it releases its bus name.
HESITANT = """import sys
from ledctld.client.bus import Bus
from ledctld.companions.{}.main import main
release = Bus.release
Bus.release = lambda *arguments: (input("releasing\\n"), release(*arguments))
sys.exit(main([]))"""


@pytest.mark.parametrize("name", ["auto", "mqtt"])
def test_without_a_table_it_takes_its_name_and_after_releasing_that_it_asks_once_more(world, name):
    """While it has the name, the daemon's request for a successor does nothing."""
    world.start(LIT)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    companion = world.spawn(sys.executable, "-c", HESITANT.format(name), **pipes)
    assert companion.stdout.readline() == "releasing\n"
    assert world.bus.ask_bus("NameHasOwner", f"org.ledctld1.{name.title()}")
    world.reload(LIT + ("[auto.strip]\nkeys = true" if name == "auto" else mqtt(1)))
    print(file=companion.stdin, flush=True)
    assert companion.wait(30) == os.EX_TEMPFAIL


@pytest.mark.parametrize("first", [boards.PANEL, "[chip.panel]"])
def test_the_daemon_takes_a_sighup_that_comes_during_its_first_check(world, first):
    (world.folder / "sitecustomize.py").write_text(
        f"import sys\nif 'ledctld.config.child' in sys.orig_argv: exec({GATEKEEPER!r})"
    )
    world.env["PYTHONPATH"] = str(world.folder)
    world.configure(first)
    os.mkfifo(gate := world.folder / "gate")
    daemon = world.spawn("ledctld", "--simulate", "--config", world.config)
    with gate.open("w"):
        world.configure(LIT)
        daemon.send_signal(signal.SIGHUP)
    wait_until(lambda: world.running() and "/org/ledctld1/led/strip" in world.bus.objects(), 60)
