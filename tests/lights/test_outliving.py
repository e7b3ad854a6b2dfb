"""Holds, limits and fades through a restart. The strip has 25 levels of 1 mA."""

import pytest

from ledctld.vocabulary.errors import BusyError, InvalidValueError

from support import boards
from support.client import Client, RefusedError, wait_until
from support.fd_store import supervised_world

LIT = boards.STRIP + 'brightness = "max"\n'


@pytest.fixture
def started(rig):
    def start(config):
        (board := rig("")).restart(config)
        return board

    return start


def add(board, method, *arguments, client=":1.1"):
    (led,) = board.board.leds.values()
    result = board.do(getattr(board.board.holds, method), led, client, *arguments)
    board.wait(10)
    return result


def release(board, hold_id):
    (led,) = board.board.leds.values()
    board.do(board.board.holds.release, led, hold_id)


@pytest.mark.parametrize(
    "request_",
    [
        ("add_limit", "5mA", 0, "battery"),
        ("add_ceiling", "20%", 0, "battery"),
        ("add", [("5", 0)], 3, 0, "battery"),
        ("add", [(0.2, 0)], 3, 60_000, "battery", ["all"]),
    ],
)
def test_a_restart_moves_no_pin_and_the_id_still_releases(started, request_):
    board = started(LIT)
    hold_id = add(board, *request_)
    before = board.traffic()
    for _ in range(2):
        board.restart(down_ms=500)
    assert (board.traffic(), board.current_ma("strip")) == (before, 5)
    assert board.board.leds["strip"].source == "hold: battery"
    release(board, hold_id)
    board.restart()
    assert board.current_ma("strip") == 25


def test_the_order_of_the_holds_is_kept_and_a_new_one_wins_a_tie(started):
    board = started(LIT)
    ids = [board.hold("strip", [(f"{ma}mA", 0)], rank) for ma, rank in ((3, 1), (4, 1), (5, 0))]
    board.restart()
    ids.append(board.hold("strip", [("6mA", 0)], 1))
    for index, current_ma in ((3, 6), (1, 4), (0, 3), (2, 5)):
        board.wait(10)
        assert board.current_ma("strip") == current_ma
        release(board, ids[index])


def test_a_blinking_colour_keeps_its_phase(started):
    board = started(boards.STATUS_RGB + 'brightness = "50%"\ncolor = "green"')
    board.ask("status", "change", "blue", 1000)
    board.wait(500)
    board.hold("status", [("red", 1000), ("off", 0), ("off", 1000)])
    board.restart(down_ms=490)
    assert board.pairs_ma("status") == pytest.approx([16, 4, 4], abs=0.6)
    board.restart(down_ms=1000)
    assert board.pairs_ma("status") == [0, 0, 0]


@pytest.mark.parametrize(("down_ms", "currents_ma"), [(400, [5, 25]), (1500, [25])])
def test_a_timed_hold_ends_on_time(started, down_ms, currents_ma):
    board = started(LIT)
    board.hold("strip", [("5mA", 0)], ms=1000)
    board.wait(100)
    board.restart(down_ms=down_ms)
    frames = board.film("strip", 1000)
    assert [ma for _, ma in frames] == currents_ma
    assert frames[-1][0] == pytest.approx(max(900 - down_ms, 0), abs=5)


def test_a_limit_that_is_fading_in_goes_on_fading(started):
    board = started(LIT)
    add(board, "add_limit", "5mA", 20_000, "")
    board.restart(down_ms=10_000)
    assert board.current_ma("strip") == 15


def test_an_led_stays_awake(started):
    board = started(LIT)
    add(board, "keep_awake", "film")
    board.restart()
    assert board.board.leds["strip"].overrides.keep_awake_reasons == ["film"]


def test_a_trial_ends(started):
    board = started(LIT)
    add(board, "show_trial", 3, {}, ["all"])
    board.restart()
    assert board.current_ma("strip") == 25


def test_the_holds_of_an_led_that_is_gone_end(started, monkeypatch):
    board, ended = started(LIT), []
    hold_id = add(board, "add_limit", "5mA", 0, "")
    monkeypatch.setattr(
        type(board.server.board_listener), "hold_ended", lambda _, *a: ended.append(a)
    )
    board.restart(boards.PANEL)
    board.restart(LIT)
    assert (ended, board.current_ma("strip")) == ([("strip", hold_id, "reload")], 25)


@pytest.mark.parametrize(("bus_id", "current_ma"), [("same", 5), ("restarted", 9)])
def test_a_bus_that_has_restarted_has_other_clients(started, bus_id, current_ma):
    board = started(LIT)
    board.do(board.board.holds.bus_connected, "same")
    add(board, "add_limit", "5mA", 0, "")
    board.hold("strip", [("9mA", 0)], ms=60_000)
    board.restart()
    board.do(board.board.holds.bus_connected, bus_id)
    board.wait(10)
    assert board.current_ma("strip") == current_ma


def test_an_id_is_not_used_again_however_fast_they_were_taken(started):
    board, ids = started(LIT), []
    for _ in range(3):
        for _ in range(40):
            ids.append(board.hold("strip", [("5mA", 0)]))
        board.do(board.board.client_left, ":1.1")
        board.restart()
    assert len(set(ids)) == 120
    with pytest.raises(InvalidValueError):
        release(board, ids[0])


def test_nor_is_one_from_a_daemon_that_handed_nothing_over(rig):
    board, ids = rig(LIT), []
    for _ in range(2):
        ids += [board.hold("strip", [("5mA", 0)]) for _ in range(10)]
        board.do(board.board.stop, False)
        board.wait(200)
        board.new_board()
        board.reload(LIT)
    assert len(set(ids)) == 20


def test_a_release_that_comes_too_late_for_this_daemon_can_be_repeated(started):
    board = started(LIT)
    hold_id = add(board, "add_limit", "5mA", 0, "")
    board.do(board.board.holds.close, True)
    with pytest.raises(BusyError):
        release(board, hold_id)


@pytest.mark.parametrize("keys", ["", "max_current = 20"])
def test_a_fade_goes_on(started, keys):
    board = started(boards.STRIP)
    board.ask("strip", "change", "1mA", 0)
    board.ask("strip", "change", "11mA", 600_000)
    board.wait(90_000)
    board.restart(boards.STRIP + keys, down_ms=60_000)
    assert (board.current_ma("strip"), board.board.leds["strip"].source) == (3, "fade")
    board.ask("strip", "change", "11mA", 600_000)
    board.wait(450_010)
    assert board.current_ma("strip") == 11


def test_a_fade_of_colour_goes_on(started):
    board = started(boards.STATUS_RGB)
    board.ask("status", "change", "50% red", 0)
    board.ask("status", "fade_color", "blue", 4000)
    board.restart(down_ms=1010)
    assert board.pairs_ma("status") == [12, 0, 4]


def test_the_real_daemon_hands_over_and_notices_who_has_left(tmp_path):
    def shown_ma():
        simulator = "/org/ledctld1", "org.ledctld1.Simulator"
        return world.bus.call(*simulator, "GetCurrent", "s", "strip")

    with supervised_world(tmp_path) as world:
        world.start(LIT)
        world.bus.subscribe()
        leaver = Client(world.address)
        ids = [
            bus.led("strip", "HoldLimit", ma, 0, "")
            for bus, ma in ((leaver, "3"), (world.bus, "5"))
        ]
        world.crash()
        world.start(LIT)
        assert shown_ma() == 3
        world.stop_for_restart()
        leaver.close()
        world.start(LIT)
        wait_until(lambda: shown_ma() == 5)
        world.stop()
        world.start(LIT)
        assert shown_ma() == 25
        ended = [signal.body for _, signal in world.bus.signals if signal.member == "HoldEnded"]
        assert ended == [[ids[0], "caller left"], [ids[1], "stop"]]
        with pytest.raises(RefusedError):
            world.bus.led("strip", "Release", ids[1])


UNKNOWN = '[chip.led]\npart = "PWM"\npin = "pwmchip0:0"\npwm_hz = 1000\nbrightness = "max"\n'


def share_after_edit(rig, way, before, after, request):
    """Makes a request, edits `full_scale` 1 s later, and returns the pin's duty after that."""
    board = rig("")
    board.restart(UNKNOWN + before)
    board.do(request, board.board.holds, board.board.leds["led"])
    board.wait(1000)
    getattr(board, way)(UNKNOWN + after)
    board.wait(100)
    (wave,) = board.sim_chip("led").pwm_settings.values()
    return wave.high_ns / wave.period_ns


@pytest.mark.parametrize("way", ["reload", "restart"])
@pytest.mark.parametrize(
    "request_",
    [
        lambda holds, led: holds.add_named_limit(led, "a", "70mA", 0),
        lambda holds, led: holds.add_named(led, "a", [("70mA", 0)], 0, 0),
        lambda _, led: (led.change("70mA", 0), led.change("max", 3_600_000))[1],
    ],
    ids=["limit", "hold", "fade"],
)
def test_a_current_keeps_its_share_when_full_scale_is_removed(rig, way, request_):
    share = share_after_edit(rig, way, 'full_scale = "350mA"', "", request_)
    assert share == pytest.approx(0.2, abs=0.005)


@pytest.mark.parametrize("way", ["reload", "restart"])
@pytest.mark.parametrize(
    "request_",
    [
        lambda holds, led: (led.change("20%", 0), led.change("10%", 3_600_000))[1],
        lambda holds, led: holds.add_named_limit(led, "a", "0.1%", 1375),
    ],
    ids=["fade", "limit"],
)
def test_a_fade_keeps_its_share_when_full_scale_is_added(rig, way, request_):
    share = share_after_edit(rig, way, "", 'full_scale = "20mA"', request_)
    assert share == pytest.approx(0.2, abs=0.03)
