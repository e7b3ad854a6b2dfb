"""The commands that change LEDs. Each is one call, in the user's own words."""

from argparse import Namespace
from collections.abc import Awaitable, Callable

from ledctld.cli.commands.show import led_record
from ledctld.cli.output import complain, print_json
from ledctld.client import patterns
from ledctld.client.connection import CallError, Client, is_glob, is_name, names_of
from ledctld.vocabulary import names
from ledctld.vocabulary.colors import color_text
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.text import plain

Action = Callable[[Client, str, Namespace], Awaitable[None]]


async def change(client: Client, options: Namespace) -> int:
    """One LED that fails does not stop the others of a glob."""
    leds = [options.led] if is_name(options.led) else await _matches(client, options)
    status = 0
    for led in leds:
        try:
            await ACTIONS[options.command](client, led, options)
        except CallError as error:
            if error.kind in ("UnknownObject", "UnknownInterface"):
                await _matches(client, options)  # which says what there is instead
            if not error.about_one_led:
                raise
            complain(f"{led}: {error}")
            status = 1
    if options.json:
        now = [await client.read(names.led_path(led)) for led in leds]
        records = [led_record(led, await client.read(led["Chip"])) for led in now]
        print_json(records if is_glob(options.led) else records[0])
    return status


async def _matches(client: Client, options: Namespace) -> list[str]:
    leds = await client.find("LED", options.led)
    if options.command == "color":
        leds = [led for led in leds if "Color" in led]
        if not leds:
            raise LedError(f"{options.led} is no colour LED; that takes a CAT3626 with `rgb` set")
    return names_of(leds)


async def _set(client: Client, led: str, options: Namespace) -> None:
    await client.ask(led, "Change", "su", options.value, options.fade)


async def _switch(client: Client, led: str, options: Namespace) -> None:
    await client.ask(led, "Switch", "su", options.command, options.fade)


async def _channels(client: Client, led: str, options: Namespace) -> None:
    if wanted := plain(" ".join(options.names)).upper().replace(",", " ").split():
        await client.write(led, "EnabledChannels", "as", [] if wanted == ["NONE"] else wanted)
    elif not options.json:
        now = await client.read(names.led_path(led))
        lit = " ".join(now["EnabledChannels"]) or "none"
        print(f"{now['Name']}: {lit} (fitted: {', '.join(sorted(now['Channels']))})")


async def _color(client: Client, led: str, options: Namespace) -> None:
    path = names.led_path(led)
    if options.color:
        await client.call(path, names.RGB, "FadeColor", "su", options.color, options.fade)
        return
    color = color_text((await client.read(path, names.RGB))["Color"])
    if not options.json:
        print(f"{led} {color}" if is_glob(options.led) else color)


async def _play(client: Client, led: str, options: Namespace) -> None:
    shape = patterns.blink if options.command == "blink" else patterns.breathe
    pattern = shape(options.value or "last", options.period)
    await client.ask(led, "PlayValues", "a(su)i", pattern, options.count)


async def _stop(client: Client, led: str, _: Namespace) -> None:
    await client.ask(led, "Stop")


ACTIONS: dict[str, Action] = {
    "set": _set,
    "on": _switch,
    "off": _switch,
    "toggle": _switch,
    "channels": _channels,
    "color": _color,
    "blink": _play,
    "breathe": _play,
    "stop": _stop,
}
