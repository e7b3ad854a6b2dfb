"""The checks of a CAT3626. It can be read, so most need no eye."""

from collections.abc import AsyncIterator
from functools import partial

from ledctld.cli.verify.bench import Bench, Result


async def i2c_checks(bench: Bench) -> AsyncIterator[Result]:
    before = (await bench.read_chip())["Counters"]
    for led in bench.leds:
        for level in range(1, led["MaxLevel"] + 1):
            await bench.show(led, level)  # the daemon reads each write back
        for channel in led["Channels"]:
            await bench.show_channels(led, [channel])
    await bench.darken()
    after = (await bench.read_chip())["Counters"]
    cure = None
    if after["resyncs"] > before["resyncs"]:
        cure = "it lost its registers; check its supply, or lower `max_current`"
    elif after["i2c_errors"] > before["i2c_errors"]:
        cure = "transfers failed; check the pull-ups and the speed of the bus named by `i2c`"
    yield Result("its registers hold every level and switch, one register a transfer", cure)

    if wake_ms := bench.figures.get("wake_ms"):
        await bench.resync()
        naks = (await bench.read_chip())["Counters"]["i2c_errors"] - after["i2c_errors"]
        # The daemon waited 2 ms after the first failed transfer, 4 after the second, and so on.
        enough_ms = min(wake_ms + naks * (naks + 2) + 1, 100)
        cure = f"`wake_ms = {enough_ms:g}` in the chip's table" if naks else None
        yield Result(f"it answers {wake_ms:g} ms after EN rises, and takes a reset", cure)

    dark = await bench.is_dark_at_0()
    yield Result("RegEn darkens it", None if dark else "check `i2c`: another chip may be answering")
    led = bench.leds[0]
    if "Color" not in led:
        right = [await bench.lights_alone(led) for led in bench.leds]
        cure = None if all(right) else "check `channels` in each pair's table against the board"
        yield Result("each pair lights its own LEDs", cure)
        return
    for color in ("red", "green", "blue"):
        showing = partial(bench.show_value, led, f"50% {color}")
        if not await bench.ask_of_one(showing, f"Was it {color}?"):
            yield Result(
                f"{color} is {color}", "put the red, green and blue pairs in that order in `rgb`"
            )
            return
    yield Result("red, green and blue are in order")
    if pwm_hz := bench.figures["pwm_hz"]:
        question = "Were both lit and of the same hue, B only dimmer?"
        same = await bench.ask_of_two(led, (led["MaxLevel"], {}), [(1, {})], question)
        cure = "its pump needs longer on-times; lower `pwm_hz`, or remove it"
        yield Result(f"PWM at {pwm_hz:g} Hz keeps the hue", None if same else cure)
