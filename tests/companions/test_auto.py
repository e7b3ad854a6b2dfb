"""ledctld-auto's logic on a virtual clock. The lab gives it input devices and a sensor."""

import random

import pytest

from ledctld.companions.auto import sensor
from ledctld.companions.auto.ambient import LuxFilter
from ledctld.lights.panel import AMBIENT_FADE_MS
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.lux import brightness_for

from support import boards
from support.rig import spec_of


def news(samples):
    room = LuxFilter()
    return [(second, lux) for second, lux in enumerate(map(room.feed, samples)) if lux is not None]


@pytest.mark.parametrize("lux", [0.5, 3, 100, 20_000])
def test_a_tenth_of_noise_is_no_news(lux):
    rng = random.Random(1)
    for first in (0.9, 1.1):
        assert len(news([lux * first, *(lux * rng.uniform(0.9, 1.1) for _ in range(5000))])) == 1


def test_a_shadow_is_no_news_and_a_real_change_is_at_its_fourth_sample():
    assert news([300] * 5 + [10] * 3 + [300] * 5 + [10, 3000] * 5) == [(0, 300)]
    assert news([300] * 5 + [10] * 9 + [600] * 9) == [(0, 300), (8, 10), (17, 600)]


@pytest.mark.parametrize("start_s", [n / 10 for n in range(50, 65)])
def test_whenever_it_comes_a_change_is_followed_in_time_and_a_shadow_is_not(start_s):
    def news_s(lasts_s):
        room, now_s = LuxFilter(), 0
        while room.feed(10 if 0 <= now_s - start_s < lasts_s else 300) != 10 and now_s < 60:
            now_s += room.next_sample_s
        return now_s - start_s

    assert news_s(60) + AMBIENT_FADE_MS / 1000 < 4.8 and news_s(2.5) > 50


def test_a_slow_dusk_is_followed():
    followed = [lux for _, lux in news([1000 * 0.999**second for second in range(4600)])]
    assert followed == sorted(followed, reverse=True) and 10 < followed[-1] < 14


@pytest.mark.parametrize(
    ("lux", "brightness"), [(0, 0.05), (10, 0.225), (100, 0.4), (316.23, 0.7), (1e5, 1)]
)
def test_the_default_curve_is_straight_on_a_log_scale(lux, brightness):
    curve = spec_of(boards.STRIP + '[auto.strip]\nsensor = "a"').auto["strip"].curve
    assert brightness_for(lux, curve) == pytest.approx(brightness, abs=1e-4)


@pytest.mark.parametrize(
    ("files", "lux"),
    [
        ({"in_illuminance_input": "12.5", "in_illuminance_raw": "1"}, 12.5),
        (
            {
                "in_illuminance_raw": "90",
                "in_illuminance_scale": "0.5",
                "in_illuminance_offset": "10",
            },
            50,
        ),
        ({"in_illuminance0_raw": "90", "in_illuminance_scale": "2"}, 180),
        ({"in_illuminance_input": "nan"}, "gives no number"),
        ({"in_intensity_red_raw": "21"}, "BH1750 is there, but gives no lux"),
        (
            {"name": "opt3001", "in_illuminance_input": "1"},
            r"no light sensor BH1750 \(present: opt3001",
        ),
    ],
)
def test_a_sensors_files(tmp_path, monkeypatch, files, lux):
    monkeypatch.setattr(sensor, "DEVICES", str(tmp_path))
    (tmp_path / "iio:device3").mkdir()
    for name, text in {"name": "bh1750", **files}.items():
        (tmp_path / "iio:device3" / name).write_text(f"{text}\n")
    if isinstance(lux, str):
        with pytest.raises(LedError, match=lux):
            sensor.Sensor("BH1750").read_lux()
    else:
        assert [sensor.Sensor(name).read_lux() for name in ("BH1750", "iio:device3")] == [lux] * 2


@pytest.mark.parametrize("program", ["ledctld-auto", "ledctld-mqtt"])
def test_a_companion_that_is_not_configured_ends_at_once(world, program):
    world.config.write_text(boards.PANEL + "[auto.panel]\nkeys = false")
    assert "nothing to do" in world.run(program, "--config", world.config).stderr
