"""ledctl's commands, judged by what the daemon then says to another client."""

import json
import os
import signal
import subprocess
import sys

import pytest
from dbus_next import Message

from support import boards
from support.client import Client, ping_message, wait_until


def test_every_form_of_value(running):
    for value, level in [
        ("40%", 10), ("12mA", 12), ("7", 7), ("+20%", 12), ("20%-", 7), ("-20%", 2), ("+1", 3),
        ("1-", 2), ("-1", 1), ("+3mA", 4), ("max", 25), ("+5", 25), ("off", 0), ("1%-", 0),
    ]:  # fmt: skip
        running.ledctl("set", "strip", value)
        assert running.bus.get("strip", "Level") == level, value


def test_get_toggle_on_and_off(running):
    for command, printed in [
        (("on", "panel"), "100%"),
        (("set", "panel", "25%"), "25%"),
        (("toggle", "panel"), "0%"),
        (("toggle", "panel"), "25%"),
        (("off", "panel"), "0%"),
        (("set", "panel", "33.3%"), "33.3%"),
    ]:
        assert running.ledctl(*command) == ""
        assert running.ledctl("get", "panel") == f"{printed}\n"


@pytest.mark.parametrize(("value", "level"), [("20", 20), ("10mA", 15), ("+2", 2), ("50%", 8)])
def test_a_fade_ends_at_the_same_level_as_a_jump(running, value, level):
    running.ledctl("set", "meter", "4")
    running.ledctl("off", "meter")
    running.ledctl("set", "meter", value, "--fade", "50ms")
    wait_until(lambda: running.bus.get("meter", "Level") == level)


def test_globs_go_on_past_a_failure(running):
    assert "panel: 22 mA is out of range" in running.ledctl("set", "[lp]*", "22mA", status=1)
    assert running.ledctl("get", "lcd_*") == "lcd_main 88%\nlcd_sub 88%\n"


def test_list_and_json(running):
    running.ledctl("set", "strip", "5")
    assert running.ledctl() == running.ledctl("list")
    row = next(line for line in running.ledctl().splitlines() if line.startswith("strip"))
    assert row.split() == ["strip", "CAT3616", "20%", "5/25", "5", "mA", "all", "setting", "ok"]
    leds = {led["name"]: led for led in json.loads(running.ledctl("--json", "list"))}
    assert leds["strip"] == json.loads(running.ledctl("get", "strip", "--json"))
    assert (leds["strip"]["current"], leds["strip"]["state"], leds["status"]["color"]) == (
        5,
        "ok",
        "#ffffff",
    )
    assert json.loads(running.ledctl("--json", "set", "strip", "+1"))["level"] == 6


def test_list_shows_all_channels_of_a_three_pin_led_as_all(virtual_ledctl):
    ledctl = virtual_ledctl(boards.PIN_RGB)
    assert ledctl.run("list").out.split()[-3] == "all"
    ledctl.run("channels led red")
    assert ledctl.run("list").out.split()[-3] == "RED"


def test_channels_and_colour(running):
    running.ledctl("channels", "keys", "led2", "LED1")
    assert running.ledctl("channels", "keys").startswith("keys: LED1 LED2 (")
    assert "it can light [], [LED1]" in running.ledctl("channels", "keys", "LED2", "LED3", status=1)
    running.ledctl("channels", "keys", "none")
    assert running.bus.get("keys", "EnabledChannels") == []
    running.ledctl("color", "*", "#ff8000")
    assert running.bus.get("status", "Color") == [1, 128 / 255, 0]
    assert running.ledctl("color", "status") == "#ff8000\n"
    assert "not a colour LED" in running.ledctl("color", "panel", "red", status=1)


@pytest.mark.parametrize("command", ["blink", "breathe"])
def test_patterns(running, command):
    running.ledctl("set", "strip", "10")
    running.ledctl("off", "strip")
    assert "10 ms or more" in running.ledctl(command, "strip", "--period", "2ms", status=1)
    assert running.bus.get("strip", "Brightness") == 0.4
    running.ledctl(command, "strip", "--period", "400ms")
    for level in (10, 0, 10):
        wait_until(lambda level=level: running.bus.get("strip", "Level") == level, every_s=0.003)
    running.ledctl("stop", "*")
    assert (running.bus.get("strip", "Source"), running.bus.get("strip", "Level")) == ("setting", 0)


def test_scene_resync_and_reload(running):
    assert running.ledctl("scene") == "night\nday\n"
    running.ledctl("scene", "night")
    assert running.ledctl("get", "panel") == "10%\n"
    running.ledctl("resync", "p*")
    assert running.bus.chip("panel", "Counters")["resyncs"] == 1
    running.config.write_text("[chip.x]")
    assert "goes on running" in running.ledctl("reload", status=1)


def test_hold_lasts_as_long_as_its_command_and_returns_its_status(running):
    script = "ledctl list strip; exit 3"
    done = running.run("ledctl", "hold", "strip", "9mA", "--", "sh", "-c", script, status=3)
    assert "9/25" in done.stdout and "hold: sh" in done.stdout
    assert running.bus.get("strip", "Level") == 0
    assert "cannot run" in running.ledctl("hold", "strip", "max", "--", "/no/such", status=127)


def test_hold_is_taken_again_after_a_restart_and_dies_with_ledctl(world):
    world.start(boards.STRIP)
    holder = world.spawn("ledctl", "hold", "strip", "9", "--", "cat", stdin=subprocess.PIPE)
    wait_until(lambda: world.bus.get("strip", "Level") == 9)
    world.stop()
    world.start(boards.STRIP)
    wait_until(lambda: world.bus.get("strip", "Level") == 9)
    holder.kill()
    wait_until(lambda: world.bus.get("strip", "Level") == 0)


def settings(world):
    return [
        {key: value for key, value in led.items() if key not in ("level", "current")}
        for led in json.loads(world.ledctl("--json", "list"))
    ]


def test_the_lamp_test_puts_everything_back_even_when_interrupted(running):
    running.ledctl("channels", "keys", "LED3")
    running.ledctl("blink", "panel")
    before = settings(running)
    lines = running.ledctl("test", "--step", "1ms").splitlines()
    assert {"keys: LED4 at 20 mA", "status: LEDB2 at 32 mA", "lcd_sub: SUB1 SUB2 at 25 mA"} <= set(
        lines
    )
    assert settings(running) == before
    test = running.spawn("ledctl", "test", "keys", "--step", "1h", stdout=subprocess.PIPE)
    assert test.stdout.readline() == "keys: LED1 at 20 mA\n"
    wait_until(lambda: running.bus.get("keys", "Level") == 1)
    test.send_signal(signal.SIGINT)
    assert test.wait() == 130
    wait_until(lambda: settings(running) == before)


def test_watch_without_a_terminal_prints_each_change(running):
    watch = running.spawn("ledctl", "--json", "watch", "strip", stdout=subprocess.PIPE)
    assert json.loads(watch.stdout.readline())["level"] == 0
    running.bus.set("strip", "Level", 4)
    assert json.loads(watch.stdout.readline())["level"] == 4
    watch.send_signal(signal.SIGINT)
    assert watch.wait() == 0


def test_errors_say_what_to_do(running):
    assert 'did you mean "panel"' in running.ledctl("get", "pannel", status=1)
    assert 'did you mean "night"' in running.ledctl("scene", "nite", status=1)
    assert "no such LED" in running.ledctl("get", "a/\x1b[2J", status=1)
    for usage, advice in [
        (("sett",), 'did you mean "set"'),
        (("set", "panel"), "required"),
        (("set", "panel", "0.5"), "add % or mA"),
        (("set", "panel", "101%"), "0% to 100%"),
        (("set", "panel", "nan"), "is not a value"),
        (("set", "panel", "1", "--fade", "500"), "write 500ms"),
        (("set", "panel", "1", "--fade", "9999h"), "too long"),
        (("color", "status", "#12"), "is not a colour"),
        (("blink", "panel", "--count", "0"), "from 1"),
        (("hold", "panel", "1", "--"), "after --"),
    ]:
        assert advice in running.ledctl(*usage, status=2)
    running.stop()
    assert "sudo systemctl start ledctld" in running.ledctl("list", status=1)


def test_each_command_has_help_with_an_example(world):
    listed = world.ledctl("--help").split("commands:\n")[1].split("\n\n")[0]
    for command in (line.split()[0] for line in listed.splitlines()):
        assert f"examples:\n  ledctl {command}" in world.ledctl(command, "--help")


def test_bash_completes_commands_and_live_names(running):
    def complete(line):
        script = (
            f'eval "$(ledctl completion bash)"; COMP_WORDS=({line}); '
            'COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _ledctl; echo "${COMPREPLY[@]}"'
        )
        return running.run("bash", "-c", script).stdout.split()

    assert complete("ledctl re") == ["release", "resync", "reload"]
    assert complete("ledctl --json set --fade 1s lc") == ["lcd_main", "lcd_sub"]
    assert complete("ledctl set panel 1 --f") == ["--fade"]
    assert complete("ledctl scene ''") == ["night", "day"]
    assert complete("ledctl channels lcd_sub SUB1 S") == ["SUB1", "SUB2"]
    assert complete("ledctl get panel --unit ''") == ["percent", "level", "mA"]
    assert complete("ledctl get panel --unit = l") == ["level"]
    (running.folder / "boards").mkdir()
    files = [str(running.config), f"{running.folder}/boards/"]
    assert complete(f"ledctl doctor --config {running.folder}/boa") == files
    assert complete("ledctl hold panel max -- ledctld-m") == ["ledctld-mqtt"]
    assert complete(f"ledctl wake panel -- cat {running.folder}/boa") == files


def test_get_loads_neither_pydantic_nor_rich_nor_the_daemon(running):
    imports = running.run(sys.executable, "-X", "importtime", "-m", "ledctld.cli", "get", "panel")
    assert "ledctld.client.calls" in imports.stderr
    assert not [
        name
        for name in ("pydantic", "rich", "gpiod", "ledctld.bus", "dbus_next", "asyncio", "shutil")
        if name in imports.stderr
    ]


def test_the_doctor_with_the_daemon_up_and_down(running):
    def doctor(status):
        done = running.run(
            "ledctl", "--session", "--json", "doctor", "--config", running.config, status=status
        )
        return {item["topic"]: item for item in json.loads(done.stdout)}

    running.bus.set("meter", "Level", 1)
    assert doctor(0)["chip meter"]["text"] == "0 overruns in 1 trains"
    running.stop()
    running.config.write_text(boards.STATUS_EN_TIED.replace("= 0", "= 9999"))
    findings = doctor(1)
    assert "not running" in findings["daemon"]["text"]
    assert "sudo raspi-config nonint do_i2c 0" in findings["wires of status"]["text"]
    (running.folder / "gpiod.py").write_text('__version__ = "1.6.3"')
    running.env["PYTHONPATH"] = os.fspath(running.folder)
    assert "is 1.6.3, and 2.x is needed" in doctor(1)["gpiod"]["text"]


@pytest.mark.parametrize(
    ("command", "member"),
    [
        ("set status 50% red --fade 1s", "Change"),
        ("toggle status --fade 1s", "Switch"),
        ("color status 255,128,0 --fade 1s", "FadeColor"),
        ("blink status 10mA teal", "PlayValues"),
        ("channels status all", "Set"),
    ],
)
def test_a_command_is_one_call_and_then_only_reads(running, command, member):
    with Client(running.address) as monitor:
        rule = "type='method_call',destination='org.ledctld1'"
        bus = "org.freedesktop.DBus"
        monitor.exchange(
            Message(
                bus,
                "/org/freedesktop/DBus",
                f"{bus}.Monitoring",
                "BecomeMonitor",
                signature="asu",
                body=[[rule], 0],
            )
        )
        running.ledctl(*command.split())
        running.bus.exchange(ping_message())
        reads = ["GetAll", *["Explain"] * ("mA" in command), "ListHolds"]  # for the notices
        wanted = [member, *reads, "Ping"]
        assert [monitor.read_reply().member for _ in wanted] == wanted


def test_get_with_a_unit_prints_a_bare_number(running):
    running.ledctl("set", "panel", "30%")
    units = ("percent", "level", "mA")
    assert [running.ledctl("get", "panel", "--unit", u) for u in units] == ["30\n", "4\n", "4.93\n"]


def test_blinking_an_led_that_is_off_keeps_its_brightness(running):
    for command in ("set meter 30%", "off meter", "blink meter --count 1", "on meter"):
        running.ledctl(*command.split())
    assert running.ledctl("get", "meter") == "30%\n"


@pytest.mark.parametrize("command", ["blink", "breathe"])
def test_last_is_a_value_of_a_pattern(running, command):
    running.ledctl("set", "status", "5mA")
    running.ledctl(command, "status", "last", "red", "--period", "400ms")
    wait_until(lambda: running.bus.get("status", "Current") == 5, every_s=0.003)
    assert running.bus.get("status", "Effect") == command


def test_the_lamp_test_prints_the_current_that_balance_leaves(world):
    world.start(boards.STATUS_RGB + "balance = [1, 0.25, 0.5]")
    lines = world.ledctl("test", "--step", "1ms").splitlines()
    assert [line.split(" at ")[1] for line in lines[::2]] == ["32 mA", "8 mA", "16 mA", "32 mA"]
