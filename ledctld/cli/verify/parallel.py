"""The checks of a CAT3604A."""

from collections.abc import AsyncIterator
from functools import partial

from ledctld.cli.verify.bench import Bench, Result


async def parallel_checks(bench: Bench) -> AsyncIterator[Result]:
    (led,) = bench.leds
    dark = await bench.is_dark_at_0()
    yield Result(
        "level 0 darkens it",
        None if dark else "check `en`, `ctr0`, `ctr1` and `ctr2` against the wiring",
    )
    if not dark:
        return
    sets = [channels for channels in await bench.channel_sets(led) if channels]
    for channels in sets:
        question = f"Were {', '.join(channels)} lit steadily, and no others?"
        if not await bench.ask_of_one(partial(bench.show_channels, led, channels), question):
            cure = "check `ctr0`, `ctr1`, `ctr2` and `channels` against the board"
            yield Result(f"the code for {' '.join(channels)} lights those", cure)
            return
    yield Result("each code lights its channels, whatever pins are empty")
    top, pwm_hz = led["MaxLevel"], bench.figures["pwm_hz"]
    if top > 1:
        dim = max(top // 16, 1)
        question = "Were both lit, and B clearly dimmer than A?"
        dimmer = await bench.ask_of_two(led, (top, {}), [(dim, {})], question)
        if pwm_hz:
            cure = f"`pwm_hz = {max(pwm_hz // 5, 50):g}`, or check the pin of a PWM output"
            yield Result(f"it follows PWM at {pwm_hz:g} Hz", None if dimmer else cure)
        else:
            cure = "`rset_switch` must join its resistor while its line is high"
            yield Result("the switched resistor raises the current", None if dimmer else cure)
