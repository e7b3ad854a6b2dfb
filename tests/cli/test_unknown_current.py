"""LEDs without `full_scale`, and LEDs that a kernel trigger drives, in ledctl and in Python."""

import json

import pytest

from ledctld.cli import view
from ledctld.client import Led, LedError
from ledctld.testing import simulator

from support import boards

PLAIN = boards.PIN_HARD.replace('full_scale = "20mA"\n', "")
ACT = '[chip.act]\npart = "kernel-led"\ndevice = "ACT"\ntrigger = "heartbeat"\nbrightness = "max"\n'


def test_ledctl_never_calls_a_percentage_a_current(virtual_ledctl, capsys):
    ledctl = virtual_ledctl(PLAIN)
    ledctl.run("limit led 50% --name half")
    assert 'the limit "half" of 50%' in ledctl.run("set led 80%").err
    listed = ledctl.run("list").out
    assert " 50% " in listed and "mA" not in listed
    record = json.loads(ledctl.run("--json get led").out)
    assert (record["current"], record["current_unit"]) == (pytest.approx(50), "%")
    printed = ledctl.run("get led --unit mA")
    assert printed.out == "50\n" and "full_scale" in printed.err
    assert "full_scale" in ledctl.run("set led 5mA", status=1).err
    view.print_once(view.panel([view.reported_row(*ledctl.client.leds()[0])], []))
    assert "50.0%" in capsys.readouterr().out


def test_ledctl_names_the_trigger_only_while_it_drives_the_led(virtual_ledctl):
    ledctl = virtual_ledctl(ACT)
    assert "trigger: heartbeat" in ledctl.run("list").out
    notice = ledctl.run("set act 50%").err
    assert "off or at 100%" in notice and "kernel driver" in notice
    assert json.loads(ledctl.run("--json off act").out)["trigger"] == ""


def test_python_and_the_simulator():
    with simulator(PLAIN + ACT) as board:
        led, act = Led("led"), Led("act")
        led.current = 25
        assert (led.current_unit, led.levels[-1]) == ("%", 100)
        assert led.current == pytest.approx(25) == board.current(led)
        with pytest.raises(LedError, match="full_scale"):
            led.set("5mA")
        assert (led.trigger, act.trigger) == ("", "heartbeat")
        with act.hold("off"):
            assert (act.trigger, board.current(act)) == ("", 0)
