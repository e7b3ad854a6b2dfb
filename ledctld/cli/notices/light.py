"""Finds what keeps an LED from showing the light that was asked for.

It compares only levels that the daemon has worked out: those in the LED's properties, and those in
`holds`, which is always the LED's reply to ListHolds.
"""

from argparse import Namespace
from collections.abc import Iterator, Sequence

from ledctld.cli.arguments import command_words
from ledctld.cli.notices import Notice
from ledctld.cli.notices.value import typed_target
from ledctld.cli.output import current_text, is_stderr_a_terminal
from ledctld.client.calls import Client
from ledctld.client.records import LedState, ListedHold
from ledctld.vocabulary import limits
from ledctld.vocabulary.text import quoted
from ledctld.vocabulary.values import Value, value_text

# The two ways to name an override: after a change, and when asked why an LED is dark.
_HIDDEN = "the change stays under"
_DARK = "it is kept dark by"
_LIMITS = ("night", "limit")
_CAPS = (*_LIMITS, "daylight", "idle", "ceiling")
_MOST_CAPS_NAMED = 4
_SAMPLE_BLINK_MS = 60_000


def after_change(client: Client, led: LedState, options: Namespace) -> Iterator[Notice]:
    """Explains why the LED does not show what the command in `options` has just asked for."""
    holds = client.holds(led.name)
    if options.command in ("hold", "limit"):
        yield from _about_hold(holds, options)
    elif options.command in ("blink", "breathe"):
        yield from _about_pattern(led, holds, options)
    elif options.command == "wake":
        yield from why_dark(led, holds)
    elif options.command == "stop":
        yield from _overrides(led, _top_hold(holds), _HIDDEN)
    elif is_set_to_light(led):
        yield from _about_lit_setting(led, holds, options)
    elif options.command == "color":
        # A script may well choose the colour first and switch on later, so it is not told.
        if is_stderr_a_terminal():
            yield _switched_off(led)
    else:
        yield from _step_to_dark(client, led, holds, options)
        yield from _overrides(led, [hold for hold in _top_hold(holds) if hold.level], _HIDDEN)


def why_dark(led: LedState, holds: Sequence[ListedHold] = ()) -> Iterator[Notice]:
    """Explains why an LED is dark. Yields nothing if it is lit, fading up or in a pattern."""
    if led.on or led.level:
        return
    if not is_set_to_light(led):
        yield _switched_off(led)
    yield from color_and_channel_problems(led)
    dark_hold = [hold for hold in _top_hold(holds) if not hold.level]
    yield from _overrides(led, [*_caps_below(holds, 1), *dark_hold], _DARK)


def is_set_to_light(led: LedState) -> bool:
    return led.enabled and led.brightness > 0


def color_and_channel_problems(led: LedState) -> Iterator[Notice]:
    """Explains why the colour or the channels leave the LED dark at any brightness."""
    enable_all = command_words("channels", [led.name, "all"])
    make_white = command_words("color", [led.name, "white"])
    if not led.enabled_channels:
        yield Notice("it stays dark because no channel is enabled", "fixes that", enable_all)
    if led.color and not any(led.color):
        yield Notice("it stays dark because its colour is black", "fixes that", make_white)
    elif led.dark_reason == "color" and set(led.enabled_channels) != set(led.channels):
        problem = "it stays dark because the channels of its colour are not enabled"
        yield Notice(problem, "fixes that", enable_all)
    elif led.dark_reason == "color":
        problem = "it stays dark because its colour is not fitted, or has a `balance` of 0"
        yield Notice(problem, "lights the other colours", make_white)


def _about_lit_setting(
    led: LedState, holds: Sequence[ListedHold], options: Namespace
) -> Iterator[Notice]:
    value, color = typed_target(options)
    chose_darkness = (
        (color and not any(color))
        or (options.command == "channels" and not led.enabled_channels)
        or (options.command == "scene" and led.color and not any(led.color))
    )
    if not chose_darkness:
        yield from color_and_channel_problems(led)
    caps = _caps_below(holds, led.setting_level)
    if value and value.relative and value.amount > 0 and led.setting_level < led.max_level:
        # A step up stops at a limit, so the setting need not be above it.
        caps += [cap for cap in holds if cap.kind in _LIMITS and cap.level == led.setting_level]
    yield from _overrides(led, [*caps, *_top_hold(holds)], _HIDDEN)


def _step_to_dark(
    client: Client, led: LedState, holds: Sequence[ListedHold], options: Namespace
) -> Iterator[Notice]:
    """Explains a step down that has reached 0% because it started from a limit."""
    value = typed_target(options).value
    in_force = [cap for cap in holds if cap.kind in _LIMITS]
    if value and value.relative and in_force:
        lowest = min(in_force, key=lambda cap: cap.level)
        last = client.explain(led.name, value_text(Value("brightness", led.last_brightness)))
        if lowest.level < last.level:
            yield Notice(
                f"the step started from {_name_of(led, lowest)}, so the setting is now 0%",
                "lights it again",
                command_words("on", [led.name]),
            )


def _about_pattern(
    led: LedState, holds: Sequence[ListedHold], options: Namespace
) -> Iterator[Notice]:
    """Explains what hides a blink or a breathe, which shows even if the LED is switched off."""
    causes = [*_caps_below(holds, led.effect_level), *_top_hold(holds)]
    if not any(cause.kind in ("night", "daylight") for cause in causes):
        yield from _overrides(led, causes, _HIDDEN)
        return
    # `on` would end the pattern, and both it and `auto off` change what is saved. A hold does not.
    priority = max(limits.NIGHT_PRIORITY, *(cause.priority for cause in causes))
    if options.phases_ms:
        on_ms, off_ms = options.phases_ms
        period_ms, shape = on_ms + off_ms, ["--on", _time_text(on_ms), "--off", _time_text(off_ms)]
    else:
        period_ms, shape = options.period, ["--blink", _time_text(options.period)]
    cycles = max(_SAMPLE_BLINK_MS // period_ms, 1)
    time_text = _time_text(
        period_ms * (min(options.count, cycles) if options.count > 0 else cycles)
    )
    shape += ["--priority", str(priority), "--for", time_text]
    yield Notice(
        f"{_HIDDEN} {' and '.join(_name_of(led, cause) for cause in causes)}",
        f"shows a blink for {time_text}",
        command_words("hold", [led.name, *(options.value.split() or ["last"])], shape),
    )


def _about_hold(holds: Sequence[ListedHold], options: Namespace) -> Iterator[Notice]:
    """Explains that a limit caps the hold that has just been taken, if that hold is on top."""
    for hold in _top_hold(holds) if options.command == "hold" else ():
        caps = [cap for cap in _caps_below(holds, hold.level) if cap.active]
        if caps and (hold.reason, hold.priority) == (options.reason, options.priority):
            cause = "night" if caps[0].kind == "night" else quoted(caps[0].reason)
            yield Notice(
                f"{cause} limits this hold", f"--priority {limits.NIGHT_PRIORITY} shows it"
            )


def _switched_off(led: LedState) -> Notice:
    problem = "its brightness is 0%" if led.enabled else "it is switched off"
    return Notice(problem, "lights it", command_words("on", [led.name]))


def _top_hold(holds: Sequence[ListedHold]) -> list[ListedHold]:
    """Returns a list of the one hold that is shown, or an empty list."""
    return [hold for hold in holds if hold.kind == "hold" and hold.active]


def _caps_below(holds: Sequence[ListedHold], level: int) -> list[ListedHold]:
    """Returns the lowest few limits and ceilings that do not allow `level`, the lowest first."""
    caps = (hold for hold in holds if hold.kind in _CAPS and hold.level < level)
    return sorted(caps, key=lambda cap: cap.level)[:_MOST_CAPS_NAMED]


def _overrides(led: LedState, causes: Sequence[ListedHold], lead_in: str) -> Iterator[Notice]:
    """Yields a notice for each of `causes`, with the command that ends that cause.

    `lead_in` has the words with which each notice begins.
    """
    result = "shows it" if lead_in == _HIDDEN else "lights it"
    if len(causes) > 1 or not is_set_to_light(led):
        result = "ends that"
    for cause in causes:
        problem = f"{lead_in} {_name_of(led, cause)}"
        if cause.name:
            yield Notice(problem, "ends that", command_words("release", [led.name, cause.name]))
        elif cause.kind == "idle":
            yield Notice(problem, result, command_words("wake", [led.name]))
        elif cause.kind == "daylight" or (cause.kind == "night" and not cause.level):
            yield Notice(problem, result, command_words("on", [led.name]))
        elif cause.kind == "night":  # `on` lifts a night only if it allows no light at all
            advice = f"{result}, but suspends every night until you turn `auto` on again"
            yield Notice(problem, advice, command_words("auto", [led.name, "off"]))
        elif cause.left_ms:
            release = command_words("release", [led.name], ["--id", str(cause.id)])
            yield Notice(problem, "ends that before its time is up", release)
        else:
            yield Notice(problem, "that lasts until the program that set it ends it")


def _name_of(led: LedState, cause: ListedHold) -> str:
    """Returns a phrase such as `the limit "battery" of 8 mA`."""
    fixed = {"night": "the night's limit", "idle": "its idle stage", "daylight": "daylight"}
    if cause.kind in fixed:
        return fixed[cause.kind]
    name = f"the {cause.kind} {quoted(cause.reason)}"
    return (
        name if cause.kind == "hold" else f"{name} of {current_text(led, led.levels[cause.level])}"
    )


def _time_text(ms: int) -> str:
    return f"{ms}ms" if ms % 1000 else f"{ms // 1000}s"
