"""Night, on a virtual clock that also gives the local time."""

import calendar
import json
import time
from types import SimpleNamespace

import pytest

from ledctld.lights import night
from ledctld.service.watchdog import feed_watchdog
from ledctld.vocabulary.errors import ConfigError

from support import boards
from support.rig import spec_of

LIT = boards.STRIP + 'brightness = "20mA"\n[auto.strip]\n'


def table(limit="5mA", start="22:00", end="07:00"):
    return LIT + f'night = {{ from = "{start}", to = "{end}", limit = "{limit}" }}'


@pytest.fixture
def at(rig, monkeypatch):
    """Starts a board at a time in UTC. Its zone is Central Europe's."""

    class Clock:
        tzset, board = time.tzset, None

        def time(self):
            return self.base_s + (self.board.loop.time() if self.board else 1000)

        def set(self, utc):
            self.base_s = 0
            self.base_s = calendar.timegm(time.strptime(utc, "%Y-%m-%d %H:%M")) - self.time()

    def start(utc, config):
        clock.board = None
        clock.set(utc)
        clock.board = board = rig(config)
        board.set_clock, board.led = clock.set, board.board.leds["strip"]
        return board

    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        patch.setattr(night, "time", clock := Clock())
        yield start
    time.tzset()


@pytest.mark.parametrize(
    ("evening", "hours"),
    [("2026-01-10 20:59", 9), ("2026-03-28 20:59", 8), ("2026-10-24 19:59", 10)],
)
def test_it_begins_and_ends_within_5_s_also_across_a_change_of_summer_time(at, evening, hours):
    board = at(evening, table())
    for wait_s, current_ma in ((59, 20), (6, 5), (hours * 3600 - 6, 5), (6, 20)):
        board.wait(wait_s * 1000)
        assert (board.current_ma("strip"), board.led.is_under("night")) == (
            current_ma,
            current_ma == 5,
        )
    assert board.store == {}


@pytest.mark.parametrize(
    ("start", "end", "currents_ma"), [("02:30", "07:00", [20, 5]), ("22:00", "02:30", [5, 20])]
)
def test_it_begins_or_ends_only_once_in_the_hour_that_is_repeated(at, start, end, currents_ma):
    board = at("2026-10-25 00:05", table(start=start, end=end))  # 02:05, for the first time
    seen_ma = []
    for _ in range(14):
        seen_ma.append(board.current_ma("strip"))
        board.wait(600_000)
    assert seen_ma == [currents_ma[0]] * 3 + [currents_ma[1]] * 11


def test_a_boot_inside_the_night_never_shows_more_and_a_set_clock_counts(at):
    board = at("2026-01-10 02:00", table())
    board.wait(10_000)
    assert [ma for _, ma in board.wires.history.of_led["strip"]] == [5]
    for utc, current_ma in (("2026-06-01 12:00", 20), ("1970-01-01 00:00", 5)):
        board.set_clock(utc)
        board.wait(5000)
        assert board.current_ma("strip") == current_ma


@pytest.mark.parametrize(
    ("new", "most_ma"),
    [
        ("", 0),
        (table("off").replace("strip", "lamp"), 0),
        (table("5mA").replace("strip", "lamp"), 5),
        (table("off").replace("[auto.strip]", 'name = "lamp"\n[auto.lamp]'), 0),
        (boards.STRIP + 'brightness = "max"\nmax_current = 8', 8),
        (table("5mA").replace("[auto.strip]", "gamma = 2\n[auto.strip]"), 5),
    ],
)
def test_a_reload_that_removes_or_changes_an_led_at_night_does_not_flash_it(at, new, most_ma):
    board = at("2026-01-10 23:00", table("off"))
    board.reload(new)
    board.wait(1000)
    histories = board.wires.history.of_led.values()
    assert max((ma for history in histories for _, ma in history), default=0) == most_ma


def test_it_may_lie_within_one_day(at):
    board = at("2026-01-10 12:30", table(start="1pm", end="14:00"))
    assert board.current_ma("strip") == 5
    board.wait(1805_000)
    assert board.current_ma("strip") == 20


def test_it_lights_nothing_ends_no_pattern_and_caps_holds_below_100(at):
    board = at("2026-01-10 20:59", table())
    board.ask("strip", "switch", "off", 0)
    board.ask("strip", "play_values", [("2mA", 0), ("2mA", 60_000), ("max", 0), ("max", 60_000)], 1)
    for wait_s, current_ma in ((59, 2), (10, 5), (60, 0)):
        board.wait(wait_s * 1000)
        assert board.current_ma("strip") == current_ma
    for priority, current_ma in ((99, 5), (100, 25)):
        board.hold("strip", [("max", 0)], priority)
        board.wait(10)
        assert board.current_ma("strip") == current_ma


@pytest.mark.parametrize(("limit", "after_on_ma"), [("off", 20), ("5mA", 5)])
def test_on_lifts_only_a_dark_night_and_only_until_the_next(at, limit, after_on_ma):
    board = at("2026-01-10 23:00", table(limit))
    assert board.led.is_on == (limit != "off")
    board.ask("strip", "switch", "on", 0)
    board.wait(10_000)
    assert board.current_ma("strip") == after_on_ma
    board.set_clock("2026-01-11 23:00")
    board.wait(5000)
    assert board.current_ma("strip") <= 5
    board.ask("strip", "set_automatic", False)
    assert (board.current_ma("strip"), board.led.is_under("night")) == (20, False)


@pytest.mark.parametrize(
    ("old", "new", "hint"),
    [
        ("22:00", "25:00", "not a time of day"),
        ("22:00", "22", "not a time of day"),
        ("22:00", "07:00", "same as `from`"),
        ("5mA", "99mA", "out of range"),
        ("5mA", "+5%", "leave out the sign"),
        ("from", "form", 'did you mean "from"'),
    ],
)
def test_refusals(old, new, hint):
    with pytest.raises(ConfigError, match=hint):
        spec_of(table().replace(old, new))


def test_ledctl_says_when_it_hides_a_change_and_no_companion_is_needed(world):
    start, end = (time.strftime("%H:%M", time.localtime(time.time() + s)) for s in (-7200, 7200))
    world.start(table(start=start, end=end).replace(f'"{start}"', f"{start}:00"))
    assert (
        "the night's limit; `ledctl auto strip off`"
        in world.run("ledctl", "set", "strip", "9").stderr
    )
    assert "--priority 100" in world.run("ledctl", "hold", "strip", "9", "--", "true").stderr
    assert world.run("ledctl", "set", "strip", "2").stderr == ""
    assert json.loads(world.ledctl("--json", "get", "strip"))["night"] is True
    assert "nothing to do" in world.run("ledctld-auto", "--config", world.config).stderr


def test_looking_at_the_clock_shares_the_watchdogs_wake_up(at):
    board = at("2026-01-10 12:00", table())
    fed_s, looked_s = [], []
    systemd = SimpleNamespace(watchdog_s=15, notify=lambda _: fed_s.append(board.loop.time()))
    board.local_time = lambda: looked_s.append(board.loop.time())
    board.do(feed_watchdog, systemd, SimpleNamespace(start=lambda *_: None))
    board.wait(12_000)
    assert len(looked_s) == 3 and fed_s == looked_s[:1]  # it is fed once without a pulse thread
