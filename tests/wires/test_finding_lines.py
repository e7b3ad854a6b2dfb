"""Line names on Raspberry Pis, which the lab is not, with stand-ins for their controllers."""

import glob
from contextlib import nullcontext
from types import SimpleNamespace

import gpiod
import pytest

from ledctld.config import parsers
from ledctld.vocabulary.errors import MissingError, WireError
from ledctld.wires import gpio

HEADER = [f"GPIO{n}" for n in range(28)]
OLD_PI = {"/dev/gpiochip90": ("pinctrl-bcm2835", [None] * 54)}
PI_5 = {
    "/dev/gpiochip90": ("gpio-brcmstb", ["GPIO17", "SPARE"]),
    "/dev/gpiochip94": ("pinctrl-rp1", HEADER),
    "/dev/gpiochip95": ("mcp23008", ["Backlight", "SPARE"]),
}


def find(monkeypatch, controllers, typed):
    def chip(path):
        label, names = controllers[path]

        def offset_of(name):
            if name not in names:
                raise FileNotFoundError
            return names.index(name)

        return nullcontext(
            SimpleNamespace(
                get_info=lambda: SimpleNamespace(label=label, num_lines=len(names)),
                get_line_info=lambda offset: SimpleNamespace(name=names[offset]),
                line_offset_from_id=offset_of,
            )
        )

    monkeypatch.setattr(glob, "glob", lambda _: list(controllers))
    monkeypatch.setattr(gpiod, "Chip", chip)
    with gpio.controllers() as present:
        return present.find(parsers.line(typed))


@pytest.mark.parametrize("typed", [17, "gpio17", "pinctrl-rp1:17", "gpiochip94:17"])
def test_a_pi_5s_header_is_found_under_any_number(monkeypatch, typed):
    assert find(monkeypatch, PI_5, typed) == ("/dev/gpiochip94", 17)


def test_an_old_kernel_has_no_names(monkeypatch):
    assert find(monkeypatch, OLD_PI, "GPIO17") == ("/dev/gpiochip90", 17)


def test_other_names(monkeypatch):
    assert find(monkeypatch, PI_5, "BACKLIGHT") == ("/dev/gpiochip95", 0)
    with pytest.raises(WireError, match='write "gpiochip90:1" or "gpiochip95:1"'):
        find(monkeypatch, PI_5, "SPARE")
    with pytest.raises(MissingError, match=r"gpiochip94 \(pinctrl-rp1\)"):
        find(monkeypatch, PI_5, "pinctrl-rp1:28")
