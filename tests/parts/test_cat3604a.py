"""The CAT3604A's empty LED pins, and its lowest duty."""

import json
import re
from itertools import combinations

import pytest

from ledctld.vocabulary.errors import ConfigError

from support import boards
from support.rig import spec_of

PINS = ["LED1", "LED2", "LED3", "LED4"]
WIRINGS = {
    "lines": boards.KEYS,
    "hardware PWM": boards.KEYS_HARD_PWM,
    "ctr0 low": boards.KEYS.replace('"GPIO6"', '"low"'),
    "ctr2 high": boards.KEYS.replace('"GPIO19"', '"high"'),
}


@pytest.mark.parametrize("wiring", WIRINGS)
@pytest.mark.parametrize("fitted", [c for n in (1, 2, 3, 4) for c in combinations(PINS, n)])
def test_the_check_warns_exactly_if_an_empty_pin_is_driven_and_its_advice_works(
    rig, wiring, fitted
):
    config = WIRINGS[wiring].replace("GPIO5", "GPIO20")
    board = rig(f"{config}channels = {json.dumps(fitted)}")
    board.ask("keys", "set_brightness", 1.0)
    driven = set()
    for channels in board.board.leds["keys"].spec.channel_sets:
        board.ask("keys", "set_channels", channels)
        chip = board.sim_chip("keys")  # its model also has the pins without an LED
        driven |= {pin for pin, ma in chip.model.currents_ma(chip.catch_up()).items() if ma}
    warnings, empty = board.board.spec.warnings, sorted(driven - set(fitted))
    assert len(warnings) == bool(empty)
    if empty:
        assert f"drives {', '.join(empty)}, where no LED" in warnings[0]
        if "all three CTR pins" in warnings[0]:
            config = boards.KEYS.replace("GPIO5", "GPIO20")
        advice = re.search(r"channels = \[.*\]", warnings[0])
        assert not spec_of(
            config + (advice[0] if advice else f"channels = {json.dumps(fitted)}")
        ).warnings


@pytest.mark.parametrize(
    "config", [boards.KEYS_SOFT_PWM, boards.KEYS_HARD_PWM.replace("1000", "25000")]
)
def test_brightness_starts_at_min_duty(rig, config):
    board = rig(config + 'min_duty = "20%"')
    for brightness, expected_ma in ((1e-6, 4), (0.5, 12), (1.0, 20), (0.0, 0)):
        board.ask("keys", "set_brightness", brightness)
        board.wait(50)
        assert board.current_ma("keys") == pytest.approx(expected_ma, abs=0.06)


def test_min_duty_needs_pwm():
    with pytest.raises(ConfigError, match=r"min_duty: .*add pwm_hz"):
        spec_of(boards.KEYS + 'min_duty = "20%"')
