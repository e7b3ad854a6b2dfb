"""A companion ends when its table goes, unless a newer reload has brought the table back."""

import os
import signal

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


def start_behind_a_gate(world, start_companion, bus_name):
    (world.folder / "sitecustomize.py").write_text(GATEKEEPER)
    world.env["PYTHONPATH"] = str(world.folder)
    start_companion()
    del world.env["PYTHONPATH"]
    wait_until(lambda: world.bus.ask_bus("NameHasOwner", bus_name), 60)


def reload_while_it_checks(world, first, second):
    os.mkfifo(gate := world.folder / "gate")
    world.reload(first)
    with gate.open("w"):
        world.reload(second)


def test_auto_serves_a_table_that_is_back_before_it_has_seen_it_go(world):
    senses, table = Senses(world), '[auto.strip]\nidle = [["100ms", "{}"]]'
    world.start(LIT + table.format("9mA"))
    start_behind_a_gate(world, senses.start, "org.ledctld1.Auto")
    reload_while_it_checks(world, LIT, LIT + table.format("5mA"))
    wait_until(lambda: world.bus.get("strip", "Level") == 5, 30)
    world.reload(LIT)
    assert senses.companion.wait(30) == 0 and "no [auto.LED] table" in senses.log.read_text()


def test_the_bridge_serves_a_table_that_is_back_before_it_has_seen_it_go(world):
    with Broker(world.folder) as broker:
        config = LIT + mqtt(broker.port)
        world.start(config)
        start_behind_a_gate(world, lambda: start_bridge(world), "org.ledctld1.Mqtt")
        reload_while_it_checks(world, LIT, boards.PANEL + config)
        wait_until(lambda: set(broker.configs()) == {"strip", "panel"}, 30)
        world.reload(LIT)
        assert world.bridge.wait(30) == 0 and logged(world, "no [mqtt] table") == 1


@pytest.mark.parametrize("bus_name", ["org.ledctld1.Auto", "org.ledctld1.Mqtt"])
def test_it_gives_up_its_name_and_then_looks_once_more_for_its_table(world, bus_name):
    """While it has the name, the daemon's request for a successor does nothing."""
    senses, gate = Senses(world), world.folder / "gate"
    is_auto = bus_name.endswith("Auto")
    with Broker(world.folder) as broker:
        config = LIT + ("[auto.strip]\nkeys = true" if is_auto else mqtt(broker.port))
        start = senses.start if is_auto else lambda: start_bridge(world)
        world.configure(config)
        start_behind_a_gate(world, start, bus_name)
        os.mkfifo(gate)
        world.start(LIT)  # only now, so that the companion has one occasion to read the config
        with gate.open("w"):
            world.configure(config)  # as by a reload that it will not hear of in time
            wait_until(lambda: not gate.exists())
            os.mkfifo(gate)
        wait_until(lambda: not world.bus.ask_bus("NameHasOwner", bus_name), 30)
        companion = senses.companion if is_auto else world.bridge
        assert companion.poll() is None
        gate.write_text("")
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
