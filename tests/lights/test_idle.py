"""Idle and ambient light, on a virtual clock. The client :1.1 acts as ledctld-auto."""

import pytest

from ledctld.lights.facts import Facts
from ledctld.lights.senses import GRACE_S
from ledctld.service.restart_memory import SharedPanels
from ledctld.service.saved_settings import SavedSettings
from ledctld.service.state_file import StateFile
from ledctld.wires.shared_slots import SharedSlots

from support import boards
from support.rig import LoopWorker

AUTO = """[auto.strip]
sensor = "eye"
curve = [[1, "8%"], [10, "40%"]]
dark_above = 50
"""
CONFIG = boards.STRIP + AUTO + 'idle = [["30s", "20%"], ["60s", "off"]]'


def report(board, lux=-1, client=":1.1"):
    """By default the sensor has failed, so only the idle stages apply."""
    board.do(board.board.senses.report, client, Facts({"eye": lux}))
    if lux > 0:
        board.wait(700)


@pytest.fixture
def idle(rig):
    """The strip at 20 mA, which sinks to 5 mA after 30 s and to dark after 60."""
    board = rig(CONFIG)
    board.ask("strip", "change", "20mA", 0)
    board.led = board.board.leds["strip"]
    report(board)
    return board


def shown_ma(board):
    board.wait(5)
    return board.current_ma("strip")


def test_it_fades_down_in_stages_and_a_wake_brings_the_light_back(idle):
    saved = dict(idle.store)
    idle.wait(20_000)
    idle.ask("strip", "wake")
    idle.wait(29_900)
    assert [ma for _, ma in idle.film("strip", 1200)] == list(range(20, 4, -1))
    idle.wait(31_000)
    assert (idle.current_ma("strip"), idle.led.source, idle.led.is_on) == (0, "hold: idle", False)
    idle.ask("strip", "wake")
    assert (idle.current_ma("strip"), idle.store, idle.led.is_under("idle")) == (20, saved, False)


@pytest.mark.parametrize(
    ("after_s", "request_", "current_ma"),
    [
        (65, ("switch", "on", 0), 20),
        (65, ("switch", "toggle", 0), 20),
        (35, ("switch", "on", 0), 20),
        (35, ("switch", "toggle", 0), 0),
        (65, ("change", "max", 0), 0),
        (35, ("change", "max", 0), 5),
        (35, ("change", "2mA", 0), 2),
        (65, ("set_enabled", True), 0),
    ],
)
def test_only_switching_on_wakes(idle, after_s, request_, current_ma):
    idle.wait(after_s * 1000)
    idle.ask("strip", *request_)
    assert shown_ma(idle) == current_ma


def test_switching_on_with_a_fade_rises_from_the_dark(idle):
    idle.wait(65_000)
    idle.ask("strip", "switch", "on", 500)
    assert [ma for _, ma in idle.film("strip", 600)] == list(range(1, 21))


@pytest.mark.parametrize("when_ms", [0, 40_000])
@pytest.mark.parametrize(
    ("request_", "most_ma"), [(("change", "2mA", 0), 2), (("switch", "off", 0), 0)]
)
def test_it_never_brightens(idle, when_ms, request_, most_ma):
    idle.wait(when_ms)
    idle.ask("strip", *request_)
    for _ in range(70):
        assert idle.current_ma("strip") <= most_ma
        idle.wait(1000)


def test_any_alarm_outranks_it(idle):
    idle.hold("strip", [("max", 0)], priority=-(2**31), ms=70_000)
    idle.wait(65_000)
    assert (idle.current_ma("strip"), idle.led.is_on) == (25, True)
    idle.wait(6000)
    assert idle.current_ma("strip") == 0


@pytest.mark.parametrize("leaves", [True, False])
def test_keep_awake_wakes_and_the_idle_time_starts_at_its_end(idle, leaves):
    idle.wait(65_000)
    hold = idle.do(idle.board.holds.keep_awake, idle.led, ":1.2", "film")
    idle.reload(CONFIG.replace(AUTO, "gamma = 1.001\n" + AUTO))
    idle.wait(500_000)
    assert idle.current_ma("strip") == 20
    if leaves:
        idle.do(idle.board.client_left, ":1.2")
    else:
        idle.do(idle.board.holds.release, idle.led, hold)
    idle.wait(29_000)
    assert idle.current_ma("strip") == 20
    idle.wait(3000)
    assert idle.current_ma("strip") == 5


def test_the_light_returns_when_the_companion_dies_and_stays(idle):
    idle.wait(65_000)
    idle.do(idle.board.client_left, ":1.1")
    assert shown_ma(idle) == 20
    idle.wait(100_000)
    assert idle.current_ma("strip") == 20


@pytest.mark.parametrize("returns", [True, False])
def test_a_companion_that_restarts_is_waited_for_but_not_for_ever(idle, returns):
    idle.wait(65_000)
    idle.do(idle.board.senses.step_out, ":1.1")
    idle.do(idle.board.client_left, ":1.1")
    idle.wait(GRACE_S * 1000 - 100)
    assert idle.current_ma("strip") == 0
    if returns:
        report(idle, client=":1.9")
    idle.wait(1000)
    assert idle.current_ma("strip") == (0 if returns else 20)


def test_it_dims_a_chip_that_was_away_when_its_time_came(idle):
    idle.sim_chip("strip").unplug()
    idle.wait(35_000)
    idle.sim_chip("strip").absent = False
    idle.wait(10_000)
    assert idle.current_ma("strip") == 5


@pytest.mark.parametrize(("after_s", "source"), [(35, "pattern"), (65, "hold: idle")])
def test_a_blink_under_a_stage_has_one_source_and_one_effect(idle, after_s, source):
    idle.ask("strip", "play", boards.blink(50, 50), -1)
    idle.wait(after_s * 1000)
    for _ in range(20):
        idle.wait(17)
        assert (idle.led.source, idle.led.effect) == (source, "blink")


def test_an_effect_that_ends_beneath_a_hold_is_no_longer_reported(idle):
    idle.hold("strip", [("max", 0)])
    idle.ask("strip", "play", [(1.0, 100), (0.0, 100)], 1)
    assert idle.led.effect == "pattern"
    idle.wait(210)
    assert idle.led.effect == ""


def test_automatic_pauses_the_ambient_light_and_resumes_at_once(idle):
    idle.ask("strip", "set_automatic", False)
    for lux in (1000, 10):
        report(idle, lux)
        assert shown_ma(idle) == 20
    assert idle.store["strip"].automatic is False
    idle.ask("strip", "set_automatic", True)
    assert idle.current_ma("strip") == 10


def test_daylight_darkens_without_a_setting_and_on_lasts_until_the_ambient_light_changes(idle):
    saved = dict(idle.store)
    report(idle, 1000)
    idle.ask("strip", "wake")
    assert (shown_ma(idle), idle.led.is_on, idle.store) == (0, False, saved)
    idle.ask("strip", "switch", "on", 0)
    report(idle, 1100)
    assert shown_ma(idle) == 20
    report(idle, 2000)
    assert shown_ma(idle) == 0
    idle.ask("strip", "set_automatic", False)
    assert shown_ma(idle) == 20
    idle.ask("strip", "set_automatic", True)
    idle.do(idle.board.client_left, ":1.1")
    assert shown_ma(idle) == 20


@pytest.mark.parametrize(("automatic", "current_ma"), [(True, 2), (False, 20)])
def test_switching_on_from_0_takes_the_ambient_brightness(idle, automatic, current_ma):
    idle.ask("strip", "set_automatic", automatic)
    report(idle, 1)
    idle.ask("strip", "change", "0%", 0)
    idle.ask("strip", "switch", "on", 0)
    assert idle.current_ma("strip") == current_ma


@pytest.mark.parametrize(
    ("before", "lux", "current_ma"),
    [
        ([], 10, 0),
        ([("change", "50%", 0), ("switch", "off", 0)], 10, 0),
        ([("change", "50%", 0)], 10, 10),
        ([("change", "50%", 0)], 1, 3),
    ],
)
def test_the_ambient_light_lights_nothing_and_keeps_to_min_brightness(rig, before, lux, current_ma):
    board = rig(boards.STRIP + 'min_brightness = "3mA"\n' + AUTO)
    for request in before:
        board.ask("strip", *request)
    report(board, lux)
    assert board.current_ma("strip") == current_ma


def test_the_ambient_light_ends_no_pattern_and_never_darkens(rig):
    board = rig(boards.STRIP + 'brightness = "max"\n' + AUTO.replace("8%", "0%"))
    board.ask("strip", "play", boards.blink(50, 50), 10)
    report(board, 1)
    assert board.board.leds["strip"].source == "pattern"
    board.wait(400)
    assert board.current_ma("strip") == 1


def test_the_ambient_light_costs_no_write_to_the_disk_until_the_stop(rig, tmp_path):
    board, file, writes = rig(""), StateFile(str(tmp_path)), []
    file.write = lambda settings: writes.append(settings["strip"].brightness.share)
    board.board._store = settings = board.do(SavedSettings, file, None, LoopWorker)
    board.reload(CONFIG)
    board.ask("strip", "change", "50%", 0)
    for lux in [1, 10] * 10:
        board.wait(6000)
        board.ask("strip", "wake")
        report(board, lux)
    board.do(settings.close)
    assert writes == [0.5, 0.4]


@pytest.mark.parametrize(("keys", "current_ma"), [("", 1), ('min_brightness = "3mA"\n', 3)])
def test_the_brightness_keys_stop_at_level_1_or_min_brightness(rig, keys, current_ma):
    board = rig(boards.STRIP + keys + 'brightness = "50%"\n[auto.strip]\nkeys = true')
    for _ in range(15):
        board.do(board.board.senses.key, -1)
    assert board.current_ma("strip") == current_ma
    for word in ("off", "on"):
        board.ask("strip", "switch", word, 0)
    assert board.current_ma("strip") == current_ma


def test_new_stages_count_from_the_last_use(idle):
    idle.wait(32_000)
    idle.reload(boards.STRIP + AUTO + 'idle = [["10s", "20%"], ["90s", "off"]]')
    assert idle.film("strip", 2000) == [(0, 5)]
    idle.reload(boards.STRIP + AUTO + 'idle = [["40s", "30%"]]')
    assert shown_ma(idle) == 20


def test_only_the_reporting_client_can_step_out(idle):
    idle.wait(32_000)
    idle.do(idle.board.senses.step_out, ":1.9")
    idle.do(idle.board.client_left, ":1.1")
    assert shown_ma(idle) == 20


@pytest.mark.parametrize("removed_by", ["reload", "restart"])
def test_an_led_that_once_had_idle_does_not_end_idle_on_another(rig, removed_by):
    idle = '[auto.{}]\nidle = [["10s", "off"]]\n'
    strip = boards.STRIP + 'brightness = "max"\n' + idle.format("strip")
    board, memory = rig(""), SharedSlots(4)

    def restart(config):
        board.do(board.board.stop, True)
        board.new_board(SharedPanels(memory))
        board.reload(config)
        board.do(board.board.senses.report, ":1.1", Facts())

    restart(strip + boards.PANEL + idle.format("panel"))
    if removed_by == "reload":
        board.reload(strip)
    restart(strip)
    assert list(SharedPanels(memory).load_all()) == ["strip"]
    board.reload(strip + boards.PANEL)
    board.wait(2 * GRACE_S * 1000)
    assert board.current_ma("strip") == 0
