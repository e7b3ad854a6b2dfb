"""What the bridge reports and what its commands do, against the real daemon but with no broker."""

import json
import time

import pytest

from ledctld.client.bus import Bus
from ledctld.client.calls import Client
from ledctld.companions.mqtt import commands
from ledctld.companions.mqtt.reports import HiddenSettings
from ledctld.companions.mqtt.topics import light_state

from support import boards
from support.client import wait_until

RED, BLUE = {"r": 255, "g": 0, "b": 0}, {"r": 0, "g": 0, "b": 255}
ORANGE = {"r": 255, "g": 128, "b": 0}
IDLE = '[auto.strip]\nidle = [["5s", "8mA"]]\n'


class Home:
    """Stands for Home Assistant and the broker. `strip` has 25 levels of 1 mA, starting at 80%."""

    def __init__(self, world):
        self.world, self.hidden = world, HiddenSettings()
        self.board = boards.STRIP + boards.STATUS_RGB
        world.start(self.board)
        self.client = Client(Bus(False, world.address))
        self.client.change("strip", "80%")
        self.client.change("status", "20% orange")

    def state(self, led="strip"):
        self.hidden.note(each for each, _ in self.client.leds())
        return json.loads(light_state(self.client.led(led)))

    def send(self, led="strip", **fields):
        command = commands.read_command(json.dumps({"state": "ON", **fields}).encode())
        self.state(led)
        commands.execute(self.client, led, command, self.hidden)
        return self.state(led)

    def current_ma(self, led="strip"):
        return self.client.ask_simulator("GetCurrent", led)

    def get(self, name, led="strip"):
        return self.world.bus.get(led, name)

    def limit(self, value, led="strip"):
        self.client.limit_named(led, "battery", value)

    def make_idle(self):
        """Dims `strip` to 8 mA. Once it is woken, it stays awake for 5 s."""
        self.world.reload(self.board + IDLE)
        long_ago_ns = time.monotonic_ns() - 6 * 10**9
        self.client.report({}, "", long_ago_ns, long_ago_ns)
        wait_until(lambda: self.current_ma() == 8)

    def currents_ma(self, seconds, each_time, led="strip"):
        """Calls `each_time` about 30 times a second, and returns the current after each call."""
        end_s, seen = time.monotonic() + seconds, []
        while time.monotonic() < end_s:
            each_time()
            # The history leaves out the currents that a chip passes through on its way to a level.
            seen.append(self.client.ask_simulator("GetHistory", led)[-1][1])
            time.sleep(0.03)
        return seen


@pytest.fixture
def home(world):
    home = Home(world)
    yield home
    home.client.bus.pool.close()


def test_steps_down_under_a_limit_move_the_light(home):
    home.limit("10mA")
    for current_ma in (8, 6, 4):
        home.send(brightness=home.state()["brightness"] - 20)
        assert home.current_ma() == current_ma


def test_a_hold_is_reported_and_sending_that_back_changes_nothing(home):
    home.client.switch("status", "off")
    home.client.hold_named("status", "alarm", [("max red", 0)])
    state = home.state("status")
    assert (state["state"], state["brightness"], state["color"]) == ("ON", 255, RED)
    home.send("status", **state)
    home.client.release_named("status", "alarm")
    assert home.current_ma("status") == 0
    state = home.send("status")
    assert (state["brightness"], state["color"]) == (51, ORANGE)


@pytest.mark.parametrize("extra", [{}, {"effect": "off"}, {"effect": "blink"}, {"transition": 0.1}])
@pytest.mark.parametrize("is_off", [False, True])
def test_the_brightness_of_a_limit_leaves_the_setting_alone(home, extra, is_off):
    home.limit("10%")
    assert home.state()["brightness"] == 20  # 2 mA
    if is_off:
        home.send(state="OFF")
    home.hidden = HiddenSettings()  # as after a restart of the bridge
    home.send(brightness=20, **extra)
    home.client.release_named("strip", "battery")
    wait_until(lambda: home.current_ma() == 20)


def test_the_brightness_of_a_limit_still_raises_a_lower_setting(home):
    home.limit("10mA")
    home.send(brightness=51)
    home.send(brightness=102)
    home.client.release_named("strip", "battery")
    assert home.current_ma() == 10


def test_a_whole_state_that_says_off_leaves_the_setting_alone_but_a_bare_off_does_not(home):
    home.limit("off")
    home.send(**home.state())
    assert home.get("Enabled")
    home.send(state="OFF")
    home.client.release_named("strip", "battery")
    assert home.current_ma() == 0


@pytest.mark.parametrize("fields", [{"brightness": 122}, {"brightness": 122, "effect": "blink"}])
def test_a_current_stays_a_current(home, world, fields):
    home.client.change("strip", "12mA")
    home.send(state="OFF")
    home.send(**fields)
    home.send(effect="off")
    world.reload(home.board.replace(boards.STRIP, boards.STRIP + "gamma = 2.2\n"))
    wait_until(lambda: not home.get("Changing"))
    assert home.current_ma() == 12


@pytest.mark.parametrize(("brightness", "current_ma"), [(230, 23), (82, 20), (None, 20)])
def test_any_on_wakes_an_idle_panel(home, brightness, current_ma):
    home.make_idle()
    assert home.state()["brightness"] == 82
    home.send(brightness=brightness)
    assert home.current_ma() == current_ma


def test_a_snapshot_of_an_idle_panel_restores_its_setting_but_a_slider_is_obeyed(home):
    home.make_idle()
    snapshot = home.state()
    assert home.send(brightness=255)["brightness"] == 255
    home.send(**snapshot)
    assert home.current_ma() == 20
    home.send(brightness=snapshot["brightness"])
    assert home.current_ma() == 8


def test_a_snapshot_under_a_limit_restores_its_setting_for_as_long_as_the_limit_lasts(
    home, monkeypatch
):
    monkeypatch.setattr(commands, "_SNAPSHOT_S", 0)
    home.limit("10%", "status")
    snapshot = home.state("status")
    home.send("status", brightness=255, color=BLUE)
    assert home.send("status", **snapshot) == snapshot
    home.client.release_named("status", "battery")
    state = home.state("status")
    assert (state["brightness"], state["color"]) == (51, ORANGE)
    assert home.send("status", **snapshot)["brightness"] == snapshot["brightness"] < 51


def test_a_snapshot_of_a_hold_on_a_dark_led_restores_the_dark(home):
    home.client.switch("status", "off")
    home.client.hold_named("status", "alarm", [("max red", 0)])
    snapshot = home.state("status")
    home.client.release_named("status", "alarm")
    home.send("status", color=BLUE)
    home.send("status", **snapshot)
    assert home.current_ma("status") == 0


def test_on_returns_to_the_last_light(home):
    home.client.change("strip", "0%")
    assert home.state()["brightness"] == 204
    home.send()
    assert home.current_ma() == 20


def test_black_is_dark_and_a_brightness_then_lights_it(home):
    assert home.send("status", color={"r": 0, "g": 0, "b": 0})["state"] == "OFF"
    assert home.current_ma("status") == 0
    home.send("status", brightness=255)
    assert home.current_ma("status") == 32


@pytest.mark.parametrize(("state", "current_ma"), [("OFF", 0), ("ON", 20), ("TOGGLE", 0)])
def test_the_next_command_ends_a_flash(home, state, current_ma):
    for _ in range(70):
        home.send(flash=600)
    assert [hold.name for hold in home.client.holds("strip")] == ["flash"]
    home.send(state=state)
    assert home.client.holds("strip") == [] and home.current_ma() == current_ma


@pytest.mark.parametrize("word", ["off", "None"])
def test_an_effect_lasts_through_on_and_a_new_brightness_until_it_is_ended(home, word):
    home.send(effect="blink")
    assert home.send()["effect"] == home.send(brightness=102)["effect"] == "blink"
    assert set(home.currents_ma(1.1, lambda: None)) == {0, 10}
    assert home.send(effect=word)["effect"] == "off"
    wait_until(lambda: not home.get("Changing"))
    assert home.current_ma() == 10


def test_another_programs_blink_is_a_pattern_which_only_a_new_setting_ends(home, world):
    home.send("status", color={"r": 0, "g": 255, "b": 0}, effect="blink")
    world.ledctl("blink", "status", "red")
    state = home.state("status")
    assert state["effect"] == home.send("status", **state)["effect"] == "pattern"
    assert home.send("status", brightness=200)["effect"] == "off"
    wait_until(lambda: home.current_ma("status") == 25)


@pytest.mark.parametrize(
    "fields", [{"effect": "blink"}, {"effect": "blink", "brightness": 230}, {"flash": 9}]
)
def test_a_repeated_effect_or_flash_blinks(home, fields):
    home.limit("10mA")
    seen = home.currents_ma(1.5, lambda: home.send(**fields))
    assert {0, 10} <= set(seen)


@pytest.mark.parametrize("extra", [{}, {"effect": "off"}])
def test_a_repeated_fade_arrives(home, extra):
    home.client.change("strip", "1mA")
    seen = home.currents_ma(2, lambda: home.send(brightness=255, transition=1, **extra))
    assert seen == sorted(seen) and seen[0] < 25 == seen[-1]


def test_a_fades_target_ends_the_fade_only_with_a_transition_of_its_own(home):
    snapshot = home.send(brightness=51, transition=600)
    for fields in (snapshot, {**snapshot, "transition": 0}, {"brightness": 51}):
        home.send(**fields)
        assert home.current_ma() == 20 and home.get("Changing")
    home.send(brightness=51, transition=0)
    assert home.current_ma() == 5


def test_a_repeated_fade_of_colour_arrives(home):
    home.send("status", brightness=128, color=RED)
    home.currents_ma(2, lambda: home.send("status", color=BLUE, transition=1))
    channels = home.client.ask_simulator("GetChannels", "status")
    assert sorted(channels.values()) == [0, 0, 0, 0, 16, 16] and channels["LEDC1"]


def test_a_slider_that_sends_fades_is_followed(home):
    home.client.change("strip", "1mA")
    start_s = time.monotonic()

    def slide():  # from 1 mA to 25 mA in 2 s
        home.send(brightness=min(10 + 122 * (time.monotonic() - start_s), 255), transition=0.5)

    seen = home.currents_ma(2, slide)
    assert seen == sorted(seen) and seen[-1] > 12


def test_an_effect_with_the_values_of_a_hold_leaves_the_setting_alone(home):
    home.client.hold_named("strip", "alarm", [("max", 0)])
    home.send(brightness=255, effect="blink")
    home.client.release_named("strip", "alarm")
    assert set(home.currents_ma(1.1, lambda: None)) == {0, 20}


def test_a_command_without_the_colour_is_no_snapshot_of_a_colour_led(home):
    home.client.hold_named("status", "alarm", [("max red", 0)])
    home.state("status")
    home.client.release_named("status", "alarm")
    home.send("status", brightness=255, effect="off")
    assert home.current_ma("status") == 32
