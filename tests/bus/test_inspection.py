"""What the daemon tells clients about holds, caps and values. The strip has 25 levels of 1 mA."""

import pytest

from support import boards
from support.client import ROOT, RefusedError

NIGHT = '[auto.strip]\nnight = { from = "22:00", to = "07:00", limit = "8.5mA" }\n'
BLINK = [["50% red", 0], ["50% red", 100], ["off", 0], ["off", 100]]


@pytest.fixture
def bus(world):
    world.start(boards.PANEL + boards.STATUS_RGB + boards.STRIP + NIGHT)
    world.bus.call(ROOT, "org.ledctld1.Simulator", "SetTime", "s", "23:00")
    return world.bus


def plain(entry):
    return {key: variant.value for key, variant in entry.items()}


def test_list_holds_has_every_hold_and_cap_even_a_hidden_one(bus):
    ids = [
        bus.led("strip", "HoldNamed", "low", [["3mA", 0]], -1, 60_000),
        bus.led("strip", "HoldValues", [["off", 50], ["80%", 70]], 2, 0, "top"),
        bus.led("strip", "LimitNamed", "battery", "12", 0),
        bus.led("strip", "HoldCeiling", "2mA", 0, "dim"),
        bus.led("strip", "KeepAwake", "film"),
    ]
    entries = [plain(entry) for entry in bus.led("strip", "ListHolds")]
    assert 30_000 < entries[0]["left_ms"] <= 60_000 and not entries[1]["left_ms"]
    me = entries[1]["client"]
    assert bus.ask_bus("NameHasOwner", me)
    keys = ("id", "kind", "name", "reason", "client", "priority", "pattern", "level", "active")
    assert [tuple(map(entry.get, keys)) for entry in entries] == [
        (ids[0], "hold", "low", "low", "", -1, [["3mA", 0]], 3, False),
        (ids[1], "hold", "", "top", me, 2, [["0%", 50], ["80%", 70]], 20, True),
        (ids[2], "limit", "battery", "battery", "", 0, [["12", 0]], 12, True),
        (ids[3], "ceiling", "", "dim", me, 0, [["2mA", 0]], 2, False),
        (ids[4], "awake", "", "film", me, 0, [], 0, True),
        (0, "night", "", "night", "", 0, [["8.5mA", 0]], 8, True),
    ]


def test_the_shown_light_is_that_under_the_caps_and_the_top_hold(bus):
    def shown(led):
        return bus.get(led, "ShownBrightness"), bus.get(led, "SettingLevel")

    for value, expected in (("21%", (0.21, 5)), ("80%", (8 / 25, 20))):
        bus.led("strip", "Change", value, 60_000)
        assert shown("strip") == expected
    bus.led("strip", "Switch", "off", 0)
    assert shown("strip") == (0, 0)
    bus.led("status", "Change", "25% blue", 0)
    bus.led("status", "PlayValues", BLINK, -1)
    assert (shown("status"), bus.get("status", "EffectLevel")) == ((0.25, 16), 32)
    assert bus.get("status", "Pattern") == BLINK
    bus.led("status", "HoldNamed", "alarm", BLINK[::-1], 0, 0)
    assert (shown("status"), bus.get("status", "ShownColor")) == ((0.5, 16), [1, 0, 0])
    bus.led("status", "LimitNamed", "battery", "4mA", 60_000)
    assert shown("status") == (0.125, 16)
    bus.led("status", "PlayValues", BLINK, 1000)
    assert bus.get("status", "Pattern") == []


def test_explain_names_the_levels_on_either_side_and_changes_nothing(bus):
    *_, low_ma, top_ma = boards.LEVELS["panel"]
    for value, asked_ma, below_ma in (
        ("15mA", 15, low_ma),
        ("80%", 0.8 * top_ma, low_ma),
        ("6", top_ma, top_ma),
        ("19.74mA", 19.74, top_ma),
    ):
        meaning = plain(bus.led("panel", "Explain", value))
        expected = {"level": 6, "current": top_ma, "asked": asked_ma, "below": below_ma}
        assert meaning == pytest.approx(meaning | expected | {"above": top_ma})
    assert plain(bus.led("status", "Explain", "50% purple"))["current"] == 8
    for value in ("+1", "30mA", "red"):
        with pytest.raises(RefusedError):
            bus.led("panel", "Explain", value)
    assert bus.get("panel", "Level") == 0
