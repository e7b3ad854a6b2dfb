"""`ledctl verify` on simulated chips that break each assumption in turn.

Each cure that a report names is applied as it is written, and the second run must pass.
"""

import json
import random
import re
import signal
import subprocess
from itertools import pairwise

import pytest

from ledctld import parts
from ledctld.cli.verify.command import check_chip
from ledctld.cli.verify.families import plan
from ledctld.cli.verify.session import VerifySession
from ledctld.sim.families import counted
from ledctld.sim.families.i2c import Cat3626
from ledctld.sim.families.parallel import Cat3604a
from ledctld.sim.families.pin import PlainLed

from support import boards, eyes
from support.client import wait_until
from support.timed_cat3626 import TimedCat3626
from support.virtual_bus import VirtualBus, virtual_client

CAT3647 = parts.ONE_PIN["CAT3647"]
PIPE = subprocess.PIPE


class Operator:
    def __init__(self, board, sim_chip):
        self._board, self._sim_chip, self._seen = board, sim_chip, []
        self.brightest_ma, self.questions, self.steps = 0, [], []

    def begin(self, title, look_for):
        self.steps.append((title, look_for))

    def look(self, label, seconds):
        self._board.wait(seconds * 1000)
        self._seen.append(self._sim_chip.currents_ma())
        self.brightest_ma = max(self.brightest_ma, *self._seen[-1].values())

    def answer(self, question):
        seen, self._seen = self._seen, []
        self.questions.append(question)
        return eyes.answer(question, seen)


def verify(board, model=None):
    """Returns the results, and the eyes."""
    (name,) = board.board.chips
    if model:
        board.solder(name, model)
    client, observer = virtual_client(VirtualBus(board)), Operator(board, board.sim_chip(name))
    return check_chip(VerifySession(client, client.find_chips(name)[0], observer)), observer


def cures(board, model=None):
    return [result.cure for result in verify(board, model)[0] if result.result == "failed"]


def skipped(board, model=None):
    return {r.check: r.reason for r in verify(board, model)[0] if r.result == "skipped"}


def cured(config, cure):
    """The config after doing what the cure says. The chip's table is the last in it."""
    if removed := re.search(r"remove `(\w+)`", cure) or re.search(
        "`(\\w+)`.*remove that key", cure
    ):
        return re.sub(rf"(?m)^{removed[1]} = .*$", "", config)
    line = cure.split("`")[1]
    if like := re.search(r'new \[part.MINE\] with like = "(\w+)"', cure):
        return f'[part.MINE]\nlike = "{like[1]}"\n{line}\n' + config.replace(like[1], "MINE")
    without = re.sub(rf"(?m)^{line.split()[0]} = .*$", "", config)
    if part := re.search(r"in (\[part.\w+\])", cure):
        return without.replace(part[1], f"{part[1]}\n{line}")
    assert "in the chip's table" in cure
    return f"{without}\n{line}\n"


GOOD = {
    **{
        name: getattr(boards, name)
        for name in vars(boards)
        if name.startswith(("PANEL", "METER", "LCD", "STRIP", "KEYS", "STATUS", "PIN"))
    },
    **{part: boards.one_pin(part, parameters[0]) for part, parameters in boards.SIBLINGS.items()},
    "capped": boards.METER + "max_current = 3",
    "gamma": boards.STATUS + "a.gamma = 10\nb.gamma = 0.1",
    "balance": boards.STATUS_RGB + "balance = [0.9, 0, 0.01]\ncolor_gamma = 2.2",
    "red and green": boards.STATUS_RGB + 'channels = ["LEDA1", "LEDB1", "LEDB2"]',
    "described": boards.XY3000 + boards.one_pin("XY3000"),
    "no wrap": boards.XY3000.replace("true", "false") + boards.one_pin("XY3000"),
}


def set_at_random(board, rng):
    for name, led in board.board.leds.items():
        board.ask(name, "set_brightness", rng.choice([0, rng.random()]))
        board.ask(name, "set_channels", rng.choice(led.spec.channel_sets))
        board.ask(name, "set_enabled", rng.random() < 0.5)
        if led.spec.rgb:
            board.ask(name, "set_color", tuple(rng.choice([0.0, 0.1, 1.0]) for _ in "rgb"))
        if rng.random() < 0.3:
            board.do(board.board.holds.add_ceiling, led, ":1.7", "off", 0, "idle")
        if rng.random() < 0.3:
            board.hold(name, [("max", 0)], priority=2**31 - 1, client=":1.7")
    board.wait(100)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", GOOD)
def test_a_good_chip_passes_under_any_setting_within_max_current_and_is_put_back(rig, name, seed):
    board = rig(GOOD[name])
    set_at_random(board, random.Random(f"{name} {seed}"))
    leds = board.board.leds

    def state():
        return dict(board.store), {
            n: ([round(ma, 6) for ma in board.channels_ma(n).values()], leds[n].overrides)
            for n in leds
        }

    before, start_s = state(), board.loop.time()
    results, observer = verify(board)
    assert [result for result in results if result.result == "failed"] == []
    assert all(result.reason and (result.sent or result.result == "skipped") for result in results)
    assert board.loop.time() - start_s + 5 * len(observer.questions) < 120  # 5 s for each answer
    assert len(set(observer.questions)) == len(observer.questions)
    titles = [title.partition(":")[0] for title, look_for in observer.steps if look_for]
    assert titles == [f"Step {n + 1} of {len(titles)}" for n in range(len(observer.steps))]
    assert 0 < observer.brightest_ma <= max(led.spec.levels_ma[-1] for led in leds.values()) * 1.001
    board.wait(200)
    assert state() == before
    assert board.sim_chip(next(iter(board.board.chips))).model.violations == 0


@pytest.mark.parametrize(
    ("truth", "cure"),
    [
        ({"min_pulse_ns": 4000}, "pulse_us = 10"),
        ({"min_pulse_ns": 25_000}, "pulse_us = 40"),
        ({"setup_ns": 100_000}, "setup_us = 160"),
        ({"setup_ns": 900_000}, "setup_us = 1000"),
        ({"shutdown_ns": 3_000_000}, "shutdown_ms = 6"),
        ({"shutdown_ns": 20_000_000}, "shutdown_ms = 30"),
        ({"shutdown_ns": 80_000_000}, "shutdown_ms = 100"),
        ({"max_low_ns": 50_000}, "max_low_us = 45"),
        ({"max_low_ns": 25_000}, "max_low_us = 20"),
        ({"wraps": False}, "wraps = false"),
    ],
)
def test_it_names_the_one_key_that_cures_the_chip_and_that_key_does(rig, truth, cure):
    real = CAT3647._replace(**truth)
    (found,) = cures(rig(boards.METER), counted.from_description(real, 3740))
    assert found.startswith(f"`{cure}`")
    assert cures(rig(cured(boards.METER, found)), counted.from_description(real, 3740)) == []


@pytest.mark.parametrize("config", [boards.LCD, boards.STRIP])
@pytest.mark.parametrize(
    ("truth", "key"),
    [
        ({"min_pulse_ns": 4000}, "pulse_us"),
        ({"setup_ns": 30_000}, "setup_us"),
        ({"shutdown_ns": 3_000_000}, "shutdown_ms"),
        ({"max_low_ns": 100_000}, "max_low_us"),
    ],
)
def test_a_cat3616_has_a_cure_for_each_of_its_times(rig, config, truth, key):
    (found,) = cures(rig(config), counted.Cat3616(**truth))
    assert found.startswith(f"`{key} = ")
    assert cures(rig(cured(config, found)), counted.Cat3616(**truth)) == []


def described(steps, wraps=True, max_low_us=100):
    return (
        f'[part.XY]\nlike = "CAT3647"\nfull_scale = 20\nsteps = {list(steps)}\n'
        f"wraps = {str(wraps).lower()}\nmax_low_us = {max_low_us}\n{boards.one_pin('XY')}"
    )


def real_chip(steps, **truth):
    return counted.from_description(CAT3647._replace(steps=tuple(steps), **truth), 3740)


@pytest.mark.parametrize(
    ("said", "real", "wraps"),
    [
        *((32, count, True) for count in (6, 16, 24, 31, 33, 64)),
        (16, 8, False),
        (16, 15, False),
        (8, 16, False),
    ],
)
def test_another_number_of_steps_is_named_and_the_right_steps_pass(rig, said, real, wraps):
    steps, config = range(real, 0, -1), described(range(said, 0, -1), wraps)
    found = cures(rig(config), real_chip(steps, wraps=wraps))
    assert found and all(cure.startswith("`steps =") for cure in found)
    right = cured(config, re.sub(r"\[the .*?\]", str(list(steps)), found[0]))
    assert cures(rig(right), real_chip(steps, wraps=wraps)) == []


@pytest.mark.parametrize("seed", range(60))
def test_any_wrong_description_fails_under_its_key_or_is_listed_as_not_checked(rig, seed):
    rng = random.Random(seed)
    count, wraps = rng.choice([4, 6, 16, 32, 64]), rng.random() < 0.5
    steps = [2**n if count < 8 else n + 1 for n in reversed(range(count))]
    key, truth = rng.choice(
        [
            ("pulse_us", {"min_pulse_ns": rng.randint(1500, 9000)}),
            ("setup_us", {"setup_ns": rng.randint(50_000, 900_000)}),
            ("shutdown_ms", {"shutdown_ns": rng.randint(2, 90) * 10**6}),
            ("max_low_us", {"max_low_ns": rng.randint(30_000, 85_000)}),
            ("steps", {"steps": steps[: count // 2]}),
            ("steps", {"steps": [*steps, steps[-1] / 2]}),
        ]
    )
    results, _ = verify(
        rig(described(steps, wraps)), real_chip(**{"steps": steps, "wraps": wraps, **truth})
    )
    failed = [result.cure for result in results if result.result == "failed"]
    if "steps" in truth and len(truth["steps"]) > count and not wraps:
        assert "it has no more `steps` than described" in [r.check for r in results if not r.sent]
    else:
        assert failed and f"`{key}" in failed[0]


def test_a_long_low_is_really_sent_and_reported_as_measured(rig):
    steps = range(64, 0, -1)
    board = rig(described(steps, max_low_us=1000))
    (failure,) = (r for r in verify(board, real_chip(steps, max_low_ns=300_000))[0] if r.cure)
    assert "lows of up to 901 us" in failure.sent and failure.cure.startswith("`max_low_us = 180`")


def test_with_one_level_each_check_is_listed_as_skipped_with_its_reason(rig):
    reasons = skipped(
        rig(boards.PANEL + "max_current = 1"), counted.from_description(CAT3647, 3740)
    )
    assert len([why for why in reasons.values() if "raise `max_current`" in why]) == 7


def test_after_a_basic_failure_the_rest_is_skipped(rig):
    deaf = real_chip([1])
    (cure,) = cures(rig(boards.METER), deaf)
    assert "ignores pulses" in cure
    assert "which failed" in skipped(rig(boards.METER), deaf)["it wraps after 32 steps"]


@pytest.mark.parametrize(
    ("config", "swapped"), [(boards.LCD, ("enm", "ens")), (boards.KEYS, ("ctr0", "ctr1"))]
)
def test_swapped_lines(rig, config, swapped):
    first, second = swapped
    right = config.replace(first, "@").replace(second, first).replace("@", second)

    def on_the_real_board(text):
        board = rig(text)
        sim_chip = next(iter(board.wires.sim_chips.values()))
        pin_on = {line: pin for pin, line in re.findall(r'(\w+) = "(GPIO\d+)"', right)}
        sim_chip._pins = [pin_on[str(line)] for line in sim_chip.spec.lines.values()]
        return board

    (cure,) = cures(on_the_real_board(config))
    assert f"`{first}`, `{second}`" in cure and cures(on_the_real_board(right)) == []


class Broken3604a(Cat3604a):
    def __init__(self, dead="", **wrong):
        """`wrong` gives a pin's fixed level, or the name of the pin whose level it gets."""
        super().__init__(23_700, 0)
        self._dead, self._wrong = dead, wrong

    def currents_for(self, pins):
        real = {**pins, **{pin: pins.get(to, to) for pin, to in self._wrong.items()}}
        return {led: ma * (led != self._dead) for led, ma in super().currents_for(real).items()}


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ({"ctr0": "ctr1", "ctr1": "ctr0"}, ["LED2", "LED3", "ctr0", "ctr1"]),
        ({"ctr1": "ctr2", "ctr2": "ctr1"}, ["LED3", "LED1", "LED2", "ctr1", "ctr2"]),
        ({"ctr1": True}, ["LED1", "LED3", "ctr1"]),
        ({"ctr2": False}, ["LED1", "LED2", "LED1", "ctr2"]),
        ({"dead": "LED3"}, ["LED3", "polarity"]),
        ({"dead": "LED1"}, ["LED1", "polarity"]),
        ({"en": False}, ["`en`", "supply", "polarity"]),
    ],
)
def test_each_fault_of_a_cat3604a_gets_its_own_advice(rig, fault, named):
    (cure,) = cures(rig(boards.KEYS), Broken3604a(**fault))
    assert re.findall(r"LED\d|ctr\d|`en`|supply|polarity", cure) == named


def test_a_wrong_code_that_lights_an_empty_pin_is_not_blamed_on_the_led_alone(rig):
    board = rig(boards.KEYS + 'channels = ["LED1", "LED3"]')
    (cure,) = cures(board, Broken3604a(ctr0="ctr1", ctr1="ctr0"))
    assert "LED3 stayed dark" in cure and "`ctr0`" in cure


@pytest.mark.parametrize("config", [boards.METER, boards.LCD])
def test_a_counting_chip_without_a_supply(rig, config, monkeypatch):
    answer = eyes.answer
    monkeypatch.setattr(eyes, "answer", lambda text, seen: answer(text, [{"": 0}] * len(seen)))
    (cure,) = cures(rig(config))
    assert "nothing lights" in cure and "supply" in cure


class BlackBelow(PlainLed):
    def __init__(self, duty):
        super().__init__(20, active_low=False)
        self._least_ma = 20 * duty - 1e-6

    def mean_ma(self, phases):
        return {pin: ma * (ma > self._least_ma) for pin, ma in super().mean_ma(phases).items()}


def test_swapped_colours_on_three_pins_are_found(rig):
    class Swapped(PlainLed):
        def currents_for(self, pins):
            real = {"red": pins["green"], "green": pins["blue"], "blue": pins["red"]}
            return super().currents_for(real)

    board = rig(boards.PIN_RGB_SOFT)
    board.solder("led", Swapped(20, active_low=False))
    (cure,) = cures(board)
    assert cure == """`rgb = ["GPIO27", "GPIO22", "GPIO17"]` in the chip's table"""
    assert rig(cured(boards.PIN_RGB_SOFT, cure)).board.chips["led"].spec.pins["red"] == "GPIO27"


@pytest.mark.parametrize(
    ("config", "fitted", "unavoidable"),
    [
        (boards.KEYS, ["LED1", "LED3"], set()),
        (boards.KEYS_SOFT_PWM, ["LED2", "LED3", "LED4"], set()),
        (boards.KEYS_SWITCHED, ["LED1", "LED2", "LED4"], set()),
        (boards.KEYS.replace('"GPIO19"', '"high"'), ["LED1", "LED2", "LED4"], {"LED3"}),
        (boards.KEYS_HARD_PWM, ["LED1", "LED2"], {"LED3", "LED4"}),
    ],
)
def test_it_drives_an_empty_pin_only_if_it_must_and_then_warns(rig, config, fitted, unavoidable):
    board = rig(f"{config}channels = {json.dumps(fitted)}")
    client, chip, driven = virtual_client(VirtualBus(board)), board.sim_chip("keys"), set()

    class Watcher(Operator):
        def look(self, label, seconds):
            super().look(label, seconds)
            driven.update(pin for pin, ma in chip.model.currents_ma(chip.catch_up()).items() if ma)

    session = VerifySession(client, client.find_chips("keys")[0], Watcher(board, chip))
    assert bool(plan(session).cautions) == bool(unavoidable)
    assert "failed" not in [result.result for result in check_chip(session)]
    assert driven == {*fitted, *unavoidable}


def too_slow_for(least_on_us, model):
    """Makes a model dark whenever its PWM phases are shorter than this."""
    currents_ma = model.currents_ma

    def sluggish(time_ns):
        mean, times_ns = currents_ma(time_ns), [ns for ns, _ in model.phases]
        is_short = any(b - a < least_on_us * 1000 for a, b in pairwise(times_ns[1:]))
        return dict.fromkeys(mean, 0) if is_short and time_ns - times_ns[-1] < 10**8 else mean

    def sluggish_mean(phases):
        mean = type(model).mean_ma(model, phases)
        return dict.fromkeys(mean, 0) if min(ns for _, ns in phases) < least_on_us * 1000 else mean

    if isinstance(model, Cat3626):
        model.currents_ma = sluggish
    else:
        model.mean_ma = sluggish_mean
    return model


@pytest.mark.parametrize(
    ("config", "make", "words"),
    [
        (
            boards.KEYS_HARD_PWM,
            lambda: too_slow_for(200, Cat3604a(23_700, 0)),
            '`min_duty = "20%"`',
        ),
        (boards.KEYS_SWITCHED, lambda: Cat3604a(49_900, 0), "`rset_switch`"),
        (boards.STATUS_RGB_PWM, lambda: too_slow_for(1000, TimedCat3626()), "remove `pwm_hz`"),
        (boards.PIN, lambda: PlainLed(20, active_low=True), "`active_low = true`"),
        (boards.PIN_HARD_LOW, lambda: PlainLed(20, active_low=False), "`active_low = false`"),
        (
            boards.PIN_SOFT + "max_current = 10",
            lambda: PlainLed(20, active_low=True),
            "`active_low = true`",
        ),
        (
            boards.PIN_HARD,
            lambda: BlackBelow(0.173),
            '`min_duty = "18%"`',
        ),
        (boards.PIN_BACKLIGHT_SOFT, lambda: BlackBelow(0.3), '`min_duty = "30%"`'),
        (boards.PIN_RGB_SOFT, lambda: PlainLed(20, active_low=True), "`active_low = true`"),
        (boards.STATUS + 'rgb = ["a", "c", "b"]', Cat3626, '`rgb = ["a", "b", "c"]`'),
        (
            boards.STATUS + 'rgb = ["b", "c", "a"]\nchannels = ["LEDB1"]',
            Cat3626,
            '"b", "c"]`',
        ),
    ],
)
def test_the_cures_of_the_other_parts(rig, config, make, words):
    def run(text):
        board = rig(text)
        board.solder(next(iter(board.board.chips)), make())
        board.wait(10)
        return cures(board)

    (cure,) = run(config)
    assert words in cure and run(cured(config, cure)) == []


@pytest.mark.parametrize("wake_ms", [2, 9, 30])
def test_a_cat3626_that_wakes_late(rig, wake_ms):
    def run(config):
        board = rig(config)
        board.wait(100)
        board.sim_chip("status").model.wake_ns = wake_ms * 1_000_000
        return cures(board)

    (cure,) = run(boards.STATUS)
    assert cure.startswith("`wake_ms = ") and run(cured(boards.STATUS, cure)) == []


def test_a_channel_with_no_led(rig):
    class Empty(Cat3626):
        def currents_ma(self, time_ns):
            return super().currents_ma(time_ns) | {"LEDB2": 0}

    (cure,) = cures(rig(boards.STATUS_EN_TIED), Empty())
    assert "LEDB2" in cure and "`channels`" in cure
    assert cures(rig(boards.STATUS_EN_TIED + 'b.channels = ["LEDB1"]'), Empty()) == []


def test_a_cat3626_with_a_stuck_bit_is_judged_without_an_eye(rig):
    class Stuck(Cat3626):
        def write(self, time_ns, register, value):
            super().write(time_ns, register, value & ~0x10)

    (failure, *rest), observer = verify(rig(boards.STATUS), Stuck())
    assert "does not keep what is written" in failure.cure and observer.questions == []
    assert {result.result for result in rest} == {"skipped"}


def test_the_command_waits_for_enter_shows_again_on_r_and_reports_a_failure(running):
    running.bus.set("meter", "Level", 9)
    child = running.spawn("ledctl", "verify", "meter", stdin=PIPE, stdout=PIPE, stderr=PIPE)
    screen = ""
    while "Press Enter" not in screen:
        screen += child.stderr.readline()
    assert "full scale" in screen and running.bus.get("meter", "Source") == "setting"
    report, dialogue = child.communicate("\nwhat?\nr\nn\n", 60)
    assert child.returncode == 1 and "Step 1 of 8: a low line darkens it\n  Look for:" in dialogue
    assert dialogue.count("showing level 0") == 2
    assert "part: CAT3647" in report and "FAILED a low line darkens it" in report
    assert "0 passed, 1 failed, 8 skipped" in report


def test_the_json_report_keeps_its_released_keys(running):
    child = running.spawn("ledctl", "--json", "verify", "keys", stdin=PIPE, stdout=PIPE)
    first, second, _ = json.loads(child.communicate("\nn\n", 60)[0])["checks"]
    assert (first["check"], first["result"], second["cure"]) == (
        "level 0 darkens it",
        "failed",
        None,
    )


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_however_it_is_interrupted_the_light_comes_back(running, number):
    running.bus.set("meter", "Level", 9)
    child = running.spawn("ledctl", "verify", "meter", stdin=PIPE)
    child.stdin.write("\ny\n")
    child.stdin.flush()
    wait_until(lambda: running.bus.get("meter", "Level") == 31)
    child.send_signal(number)
    wait_until(lambda: running.bus.get("meter", "Level") == 9)
    assert running.bus.get("meter", "Source") == "setting"
