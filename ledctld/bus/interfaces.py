"""The daemon's own interfaces. docs/dbus.md describes each member."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from ledctld import __version__
from ledctld.bus.objects import Interface, Method, Property, constant
from ledctld.drivers.chip import Chip
from ledctld.lights.board import Board
from ledctld.lights.holds import Holds
from ledctld.vocabulary import names


class Manager(NamedTuple):
    board: Board
    realtime: bool
    simulated: bool
    reload: Callable[[], Awaitable[None]]


def led_interface(holds: Holds) -> Interface:
    return Interface(
        names.LED,
        {
            "Name": constant("s", lambda led: led.spec.name),
            "Chip": constant("o", lambda led: names.chip_path(led.chip.spec.name)),
            "Brightness": Property(
                "d", lambda led: led.setting.brightness, lambda led, to: led.set_brightness(to)
            ),
            "Level": Property("u", lambda led: led.player.level, lambda led, to: led.set_level(to)),
            "Current": Property(
                "d",
                lambda led: led.spec.levels_ma[led.player.level],
                lambda led, to: led.set_current(to),
            ),
            "MaxLevel": constant("u", lambda led: len(led.spec.levels_ma) - 1),
            "Levels": constant("ad", lambda led: list(led.spec.levels_ma)),
            "Gamma": constant("d", lambda led: led.spec.gamma),
            "Enabled": Property(
                "b", lambda led: led.setting.enabled, lambda led, to: led.set_enabled(to)
            ),
            "Channels": constant("as", lambda led: list(led.spec.channels)),
            "EnabledChannels": Property(
                "as", lambda led: led.enabled_channels, lambda led, to: led.set_channels(to)
            ),
            "Source": Property("s", lambda led: led.player.source),
        },
        {
            "Step": Method({"levels": "i"}, lambda led, _, by: led.step(by), ("level", "u")),
            "Adjust": Method(
                {"delta": "d"}, lambda led, _, by: led.adjust(by), ("brightness", "d")
            ),
            "Fade": Method({"brightness": "d", "ms": "u"}, lambda led, _, *args: led.fade(*args)),
            "Play": Method(
                {"pattern": "a(du)", "repeat": "i"}, lambda led, _, *args: led.play(*args)
            ),
            "Stop": Method({}, lambda led, _: led.stop()),
            "Hold": Method(_HOLD_ARGUMENTS, holds.add, ("id", "u")),
            "HoldChannels": Method({**_HOLD_ARGUMENTS, "channels": "as"}, holds.add, ("id", "u")),
            "Release": Method({"id": "u"}, lambda led, _, hold_id: holds.release(led, hold_id)),
            "ListChannelSets": Method(
                {}, lambda led, _: [sorted(s) for s in led.spec.channel_sets], ("sets", "aas")
            ),
        },
    )


_HOLD_ARGUMENTS = {"pattern": "a(du)", "priority": "i", "ms": "u", "reason": "s"}

RGB = Interface(
    names.RGB,
    {
        "Color": Property(
            "(ddd)", lambda led: list(led.setting.color), lambda led, to: led.set_color(to)
        )
    },
)


def _resync(chip: Chip, _client: str) -> asyncio.Future[None]:
    done = asyncio.get_running_loop().create_future()
    chip.resync(lambda error: done.set_exception(error) if error else done.set_result(None))
    return done


CHIP = Interface(
    names.CHIP,
    {
        "Name": constant("s", lambda chip: chip.spec.name),
        "Part": constant("s", lambda chip: chip.spec.part),
        "Leds": constant("ao", lambda chip: [names.led_path(led.name) for led in chip.spec.leds]),
        "State": Property("s", lambda chip: chip.state),
        "Error": Property("s", lambda chip: chip.error),
        "Counters": Property("a{st}", lambda chip: dict(chip.counters), emits="false"),
    },
    {"Resync": Method({}, _resync)},
)

MANAGER = Interface(
    names.MANAGER,
    {
        "Version": constant("s", lambda _: __version__),
        "Realtime": constant("b", lambda manager: manager.realtime),
        "Simulated": constant("b", lambda manager: manager.simulated),
        "Scenes": Property("as", lambda manager: list(manager.board.spec.scenes)),
    },
    {
        "ApplyScene": Method(
            {"name": "s", "fade_ms": "u"},
            lambda manager, _, *args: manager.board.apply_scene(*args),
        ),
        "Reload": Method({}, lambda manager, _: manager.reload()),
    },
)
