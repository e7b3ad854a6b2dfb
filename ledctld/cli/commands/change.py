"""The commands that change LEDs, one at a time."""

from argparse import Namespace
from collections.abc import Awaitable, Callable

from ledctld.cli.commands.show import is_glob, led_record
from ledctld.cli.output import complain, print_json
from ledctld.client.connection import CallError, Client, Properties
from ledctld.vocabulary import names
from ledctld.vocabulary.errors import InvalidValueError, LedError
from ledctld.vocabulary.scale import Scale
from ledctld.vocabulary.text import channel_set, plain
from ledctld.vocabulary.values import Value, color_text

Action = Callable[[Client, Properties, Namespace], Awaitable[None]]


async def change(client: Client, options: Namespace) -> int:
    """One LED that fails does not stop the others of a glob."""
    leds = await client.find("LED", options.led)
    if options.command == "color":
        leds = [led for led in leds if "Color" in led]
        if not leds:
            raise LedError(f"{options.led} is no colour LED; that takes a CAT3626 with `rgb` set")
    status = 0
    for led in leds:
        try:
            await ACTIONS[options.command](client, led, options)
        except (CallError, InvalidValueError) as error:
            if isinstance(error, CallError) and error.kind == "AccessDenied":
                raise
            complain(f"{led['Name']}: {error}")
            status = 1
    if options.json:
        now = [await client.read(names.led_path(led["Name"])) for led in leds]
        records = [led_record(led, await client.read(led["Chip"])) for led in now]
        print_json(records if is_glob(options.led) else records[0])
    return status


def scale_of(led: Properties) -> Scale:
    return Scale(led["Levels"], led["Gamma"], max(led.get("Color", [1.0])))


def blink_pattern(brightness: float, period_ms: int) -> list[list[float]]:
    return [[brightness, 0], [brightness, period_ms // 2], [0.0, 0], [0.0, -(-period_ms // 2)]]


def _levels_for(led: Properties, change: Value) -> int:
    """A change in levels or in mA, as a number of levels."""
    if change.unit == "level" or not change.amount:
        return int(change.amount)
    levels_ma, level = led["Levels"], scale_of(led).level(led["Brightness"])
    wanted_ma = levels_ma[level] + change.amount
    nearest = min(range(len(levels_ma)), key=lambda n: abs(levels_ma[n] - wanted_ma))
    return nearest - level or (1 if change.amount > 0 else -1)


def _target(led: Properties, value: Value) -> float:
    scale = scale_of(led)
    if not value.relative:
        return scale.brightness_of(value)
    if value.unit == "brightness":
        return scale.adjust(led["Brightness"], value.amount)
    return scale.step(led["Brightness"], _levels_for(led, value))


async def _enable_from_dark(client: Client, led: Properties) -> None:
    """So that an effect on a disabled LED does not begin with a flash of its old brightness."""
    if not led["Enabled"]:
        await client.write(led["Name"], "Brightness", "d", 0.0)
        await client.write(led["Name"], "Enabled", "b", True)


async def set_value(client: Client, led: Properties, options: Namespace) -> None:
    name, value = led["Name"], options.value
    if options.fade:
        target = _target(led, value)
        await _enable_from_dark(client, led)
        await client.ask(name, "Fade", "du", target, options.fade)
        return
    if value.relative and value.unit == "brightness":
        await client.ask(name, "Adjust", "d", value.amount)
    elif value.relative:
        await client.ask(name, "Step", "i", _levels_for(led, value))
    elif value.unit == "level":
        await client.write(name, "Level", "u", int(value.amount))
    else:
        await client.write(
            name, "Current" if value.unit == "mA" else "Brightness", "d", value.amount
        )
    if not led["Enabled"]:
        await client.write(name, "Enabled", "b", True)


async def _on(client: Client, led: Properties, _: Namespace) -> None:
    if not led["Brightness"]:
        await client.write(led["Name"], "Brightness", "d", 1.0)
    await client.write(led["Name"], "Enabled", "b", True)


async def _off(client: Client, led: Properties, _: Namespace) -> None:
    await client.write(led["Name"], "Enabled", "b", False)


async def _toggle(client: Client, led: Properties, options: Namespace) -> None:
    lit = led["Enabled"] and (led["Brightness"] or led["Source"] == "pattern")
    await (_off if lit else _on)(client, led, options)


async def _channels(client: Client, led: Properties, options: Namespace) -> None:
    if wanted := plain(" ".join(options.names)).upper().replace(",", " ").split():
        wanted = {"ALL": led["Channels"], "NONE": []}.get(" ".join(wanted), wanted)
        await client.write(led["Name"], "EnabledChannels", "as", wanted)
    elif not options.json:
        lit = " ".join(led["EnabledChannels"]) or "none"
        print(f"{led['Name']}: {lit} (fitted: {channel_set(led['Channels'])[1:-1]})")


async def _color(client: Client, led: Properties, options: Namespace) -> None:
    if options.color:
        await client.write(led["Name"], "Color", "(ddd)", list(options.color))
    elif not options.json:
        print(f"{led['Name']} " * is_glob(options.led) + color_text(led["Color"]))


async def _play(client: Client, led: Properties, options: Namespace) -> None:
    peak = _target(led, options.value) if options.value else led["Brightness"] or 1.0
    pattern = blink_pattern(peak, options.period)
    if options.command == "breathe":
        pattern = pattern[1::2]  # the same without its jumps
    # A pattern on a disabled LED is checked but not shown, so a bad one fails before any change.
    if not led["Enabled"]:
        await client.ask(led["Name"], "Play", "a(du)i", pattern, options.count)
        await _enable_from_dark(client, led)
    await client.ask(led["Name"], "Play", "a(du)i", pattern, options.count)


async def _stop(client: Client, led: Properties, _: Namespace) -> None:
    await client.ask(led["Name"], "Stop")


ACTIONS: dict[str, Action] = {
    "set": set_value,
    "on": _on,
    "off": _off,
    "toggle": _toggle,
    "channels": _channels,
    "color": _color,
    "blink": _play,
    "breathe": _play,
    "stop": _stop,
}
