"""part = "kernel-led". The fake LED shows either a brightness, or the name of its trigger."""

import os

import pytest

from ledctld.vocabulary.errors import ConfigError

from support import boards
from support.rig import spec_of

ACT = '[chip.act]\npart = "kernel-led"\ndevice = "ACT"\n'


def chip(board):
    return board.board.chips["act"]


def reported(board):
    return board.board.leds["act"].player.level, chip(board).trigger


@pytest.mark.parametrize(
    ("trigger", "brightness", "report"),
    [("mmc0", 0, (255, "mmc0")), ("none", 0, (0, "")), ("none", 70, (70, ""))],
)
def test_adding_and_removing_the_table_writes_nothing(lights, start, trigger, brightness, report):
    led = lights.led("ACT", trigger, 255, brightness)
    board = start(ACT)
    board.do(chip(board).resync, lambda _: None)
    board.wait(20_000)
    assert reported(board) == report
    board.reload("")
    assert led.history == []


def test_whatever_is_not_fully_on_takes_the_led_from_its_trigger(lights, start):
    led = lights.led(max_brightness=255)
    board = start(ACT)
    for value, shown in (("off", 0), ("max", "mmc0"), ("9", 9), ("max", "mmc0")):
        board.ask("act", "change", value, 0)
        assert led.shown == shown
    assert led.brightness == 0  # or it would stay lit until the trigger's next event
    board.ask("act", "play_values", [("max", 0), ("max", 100), ("off", 0), ("off", 100)], 2)
    board.wait(50)
    assert (led.shown, reported(board)) == (255, (255, ""))
    board.wait(1000)
    assert (led.shown, reported(board)) == ("mmc0", (255, "mmc0"))
    board.hold("act", [("max", 0)], ms=1000)
    assert led.shown == 255
    board.wait(2000)
    assert led.shown == "mmc0"


def test_a_trigger_never_drives_an_led_above_max_current(lights, start):
    led = lights.led(max_brightness=100)
    start(ACT + 'max_current = "60%"')
    assert led.shown == 60


@pytest.mark.parametrize(("trigger", "on"), [("heartbeat", "heartbeat"), ("none", 1)])
def test_the_key_trigger_says_what_on_means_until_the_led_is_handed_back(
    lights, start, trigger, on
):
    led = lights.led()
    board = start(f'{ACT}trigger = "{trigger}"')
    assert led.shown == on
    board.do(board.board.stop, False)
    assert led.shown == "mmc0"


def test_active_low(lights, start):
    led = lights.led(trigger="none", brightness=1)
    board = start(ACT + "active_low = true")
    assert (reported(board), led.history) == ((0, ""), [])
    board.ask("act", "switch", "on", 0)
    assert led.shown == 0
    board.reload("")
    assert led.shown == 1


@pytest.mark.parametrize("end", ["on", "stop", "removal"])
def test_the_original_trigger_survives_a_crash(lights, start, run_dir, end):
    led = lights.led()
    board = start(ACT)
    board.ask("act", "switch", "off", 0)
    assert (run_dir / "leds:ACT").read_text() == "mmc0\n0\n"
    board = start("" if end == "removal" else ACT, after=board)
    if end != "removal":
        assert set(led.history) == {0}
        board.ask("act", "switch", "on", 0) if end == "on" else board.do(board.board.stop, False)
    assert (led.shown, bool(os.listdir(run_dir))) == ("mmc0", end == "on")


def test_an_led_is_not_taken_if_its_trigger_cannot_be_noted(lights, start, run_dir):
    led = lights.led()
    run_dir.rmdir()
    board = start(ACT + 'brightness = "off"')
    assert "give" in chip(board).error and led.history == []


def test_a_trigger_that_is_attached_late_is_followed(lights, start):
    led = lights.led(trigger="none")
    board = start(ACT)
    led.write("trigger", "heartbeat")
    board.wait(5000)
    assert (reported(board), led.history) == ((1, "heartbeat"), ["heartbeat"])
    led.write("trigger", "mmc0")
    board.ask("act", "switch", "off", 0)
    board.ask("act", "switch", "on", 0)
    assert (led.shown, chip(board).counters["repairs"]) == ("mmc0", 0)


def test_a_trigger_that_is_attached_late_does_not_light_an_led_that_is_set_off(lights, start):
    led = lights.led(trigger="none")
    board = start(ACT + 'brightness = "off"')
    led.write("trigger", "heartbeat")
    board.wait(5000)
    board.reload("")
    assert led.history[1:] == [0, 0, 0, "heartbeat"]


@pytest.mark.parametrize(
    ("value", "file", "text"),
    [("off", "brightness", 1), ("off", "trigger", "heartbeat"), ("max", "brightness", 0)],
)
def test_once_it_has_been_written_another_programs_change_is_repaired(
    lights, start, value, file, text
):
    led = lights.led()
    board = start(ACT)
    board.ask("act", "change", "off", 0)
    board.ask("act", "change", value, 0)
    before = led.shown
    led.write(file, text)
    board.wait(5000)
    assert (led.shown, chip(board).state, chip(board).counters["repairs"]) == (before, "ok", 1)


@pytest.mark.parametrize("is_late", [False, True])
@pytest.mark.parametrize(
    ("trigger", "why"),
    [("netdev", "parameters"), ("input", "under-voltage"), ("heartbeat", "param")],
)
def test_what_cannot_be_given_back_is_taken_only_with_the_key_trigger(
    lights, start, trigger, why, is_late
):
    led = lights.led(trigger="none" if is_late else trigger)
    (led.folder / "invert").write_text("1\n" if trigger == "heartbeat" else "0\n")
    board = start(ACT + 'brightness = "off"')
    led.write("trigger", trigger)
    board.wait(10_000)
    assert chip(board).state == "fault" and why in chip(board).error
    assert led.history == [trigger]
    board.reload(ACT + 'brightness = "off"\ntrigger = "none"')
    assert led.shown == 0


def test_an_unknown_trigger_and_a_multicolour_led_are_faults(lights, start):
    led = lights.led()
    assert '"heartbeat"' in chip(start(ACT + 'trigger = "heartbeet"')).error
    (led.folder / "multi_intensity").touch()
    assert "multicolour" in chip(start(ACT)).error and led.history == []


@pytest.mark.parametrize(
    ("config", "advice"),
    [
        ('[chip.act]\npart = "kernel-led"', 'device: is missing; add device = "ACT"'),
        (ACT.replace('"ACT"', '"/sys/class/leds/ACT"'), "name of its folder alone"),
        (ACT + 'min_duty = "5%"', "min_duty: unknown key"),
        (ACT + ACT.replace("chip.act", "chip.b"), "already used by chip.act.device"),
        (boards.PIN + 'on_stop = "restore"', "unknown action"),
    ],
)
def test_refusals(config, advice):
    with pytest.raises(ConfigError, match=advice):
        spec_of(config)


def test_the_simulator_has_both_parts(world):
    world.start(ACT + '[chip.screen]\npart = "backlight"\n')

    def led(name, *properties):
        return [world.bus.get(name, each) for each in properties]

    assert led("screen", "MaxLevel", "Current", "CurrentUnit", "Trigger") == [255, 100, "%", ""]
    assert led("act", "MaxLevel", "Level", "Trigger") == [1, 1, "mmc0"]
    assert world.bus.chip("act", "Family") == "kernel"
    world.ledctl("off", "act")
    world.ledctl("set", "screen", "51")
    assert led("act", "Level", "Trigger") + led("screen", "Current") == [0, "", 20]
    assert "full_scale" in world.ledctl("set", "screen", "5mA", status=1)


@pytest.mark.parametrize("has_run_dir", [True, False])
def test_a_stop_writes_only_if_the_led_is_not_on_its_trigger(lights, start, has_run_dir):
    led = lights.led()
    for words, writes in ((["off"], ["mmc0"]), (["off", "on"], [])):
        board = start(ACT, has_run_dir=has_run_dir)
        for word in words:
            board.ask("act", "switch", word, 0)
        led.history.clear()
        board.do(board.board.stop, False)
        assert led.history[-1:] == writes and led.shown == "mmc0"


def test_the_brightness_is_not_read_under_a_trigger(lights, start):
    """Under a hardware trigger, that read gives ENODATA."""
    (lights.led().folder / "brightness").write_text("unreadable")
    assert start(ACT).board.chips["act"].trigger == "mmc0"


@pytest.mark.parametrize(("file", "text"), [("brightness", "1"), ("trigger", "heartbeat")])
def test_the_log_names_the_file_that_another_program_changed(lights, start, caplog, file, text):
    led = lights.led()
    board = start(ACT + 'brightness = "off"')
    led.write(file, text)
    board.wait(5000)
    assert f"ACT/{file}" in caplog.text and led.shown == 0
