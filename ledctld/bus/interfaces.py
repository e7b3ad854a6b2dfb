"""Lists the members of the daemon's D-Bus interfaces. docs/dbus.md describes each member."""

import asyncio
import json
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, Concatenate, NamedTuple

from dbus_next import Variant

from ledctld import __version__
from ledctld.bus.objects import Interface, Method, Property, constant
from ledctld.drivers.chip import Chip
from ledctld.lights import inspection, status
from ledctld.lights.board import Board
from ledctld.lights.facts import read_report
from ledctld.lights.holds import Holds
from ledctld.lights.led import Led
from ledctld.lights.overrides import Idle
from ledctld.lights.player import now_ns
from ledctld.vocabulary import names


class Manager(NamedTuple):
    """The object on which the members of org.ledctld1.Manager act."""

    board: Board
    realtime: bool
    simulated: bool
    reload: Callable[[], Awaitable[None]]
    more_interfaces: Sequence[Interface[Any]] = ()  # also exported at the root path
    config_path: str = ""
    saving_problem: Callable[[], str] = str  # returns why settings cannot be saved, or ""


_HOLD = {"pattern": "a(du)", "priority": "i", "ms": "u", "reason": "s"}
_CAP = {"value": "s", "fade_ms": "u", "reason": "s"}
_HOLD_ENTRY = {
    **dict.fromkeys(("kind", "reason", "name", "client"), "s"),
    **dict.fromkeys(("id", "level", "left_ms"), "u"),
    "priority": "i",
    "pattern": "a(su)",
    "active": "b",
}
_NOT_IDLE = Idle(last_use_ns=0)
REPORT = {"lux": "a{sd}", "blocked": "s", "started_ns": "t", "last_use_ns": "t"}


def led_interface(holds: Holds) -> Interface[Led]:
    """Returns org.ledctld1.Led. It is a function because some members need the board's objects."""

    def holding(
        arguments: dict[str, str], add: Callable[Concatenate[Led, str, ...], object]
    ) -> Method[Led]:
        return Method(arguments, add, ("id", "u"), wants_caller=True)

    return Interface[Led](
        names.LED,
        {
            "Name": constant("s", lambda led: led.spec.name),
            "Chip": constant("o", lambda led: names.chip_path(led.chip.spec.name)),
            "Brightness": Property("d", lambda led: led.resolved.brightness, Led.set_brightness),
            "LastBrightness": Property("d", lambda led: led.last_brightness),
            "ShownBrightness": Property("d", lambda led: _shown(led).brightness),
            "SettingLevel": Property("u", _setting_level, emits="false"),
            "EffectLevel": Property("u", _effect_level, emits="false"),
            "Level": Property("u", lambda led: led.player.level, Led.set_level, per_frame=True),
            "Current": Property(
                "d",
                lambda led: led.spec.levels_ma[led.player.level],
                Led.set_current,
                per_frame=True,
            ),
            "CurrentUnit": constant("s", lambda led: led.spec.current_unit),
            "MaxLevel": constant("u", lambda led: len(led.spec.levels_ma) - 1),
            "Levels": constant("ad", lambda led: list(led.spec.levels_ma)),
            "Gamma": constant("d", lambda led: led.spec.gamma),
            "Enabled": Property("b", lambda led: led.resolved.enabled, Led.set_enabled),
            "Channels": constant("as", lambda led: list(led.spec.channels)),
            "EnabledChannels": Property("as", lambda led: led.enabled_channels, Led.set_channels),
            "Source": Property("s", lambda led: led.source, per_frame=True),
            "Trigger": Property("s", lambda led: led.chip.trigger, per_frame=True),
            "Effect": Property("s", lambda led: led.effect),
            "Pattern": Property("a(su)", _endless_pattern),
            "Changing": Property("b", lambda led: led.is_changing),
            "On": Property("b", lambda led: led.is_on),
            "DarkReason": Property("s", lambda led: led.dark_reason),
            "LimitedBy": Property("as", lambda led: led.limit_reasons),
            "LimitLevel": Property("u", lambda led: led.limit_level),
            "Idle": Property("b", lambda led: led.is_under("idle")),
            "IdleStage": Property(
                "u", lambda led: (led.confirmed.overrides.idle or _NOT_IDLE).stage
            ),
            "KeptAwakeBy": Property("as", lambda led: led.confirmed.overrides.keep_awake_reasons),
            "InputBlocked": Property("s", lambda led: led.overrides.input_blocked, emits="false"),
            "Automatic": Property(
                "b", lambda led: led.confirmed.setting.automatic, Led.set_automatic
            ),
            "Daylight": Property("b", lambda led: led.is_under("daylight")),
            "Night": Property("b", lambda led: led.is_under("night")),
        },
        {
            "Change": Method({"value": "s", "fade_ms": "u"}, Led.change),
            "Switch": Method({"state": "s", "fade_ms": "u"}, Led.switch),
            "Step": Method({"levels": "i"}, Led.step, ("level", "u")),
            "Adjust": Method({"delta": "d"}, Led.adjust, ("brightness", "d")),
            "Fade": Method({"brightness": "d", "ms": "u"}, Led.fade),
            "Forget": Method({}, Led.forget),
            "Wake": Method({}, Led.wake),
            "KeepAwake": holding({"reason": "s"}, holds.keep_awake),
            "Play": Method({"pattern": "a(du)", "repeat": "i"}, Led.play),
            "PlayValues": Method({"pattern": "a(su)", "repeat": "i"}, Led.play_values),
            "Stop": Method({}, Led.stop),
            "Hold": holding(_HOLD, holds.add),
            "HoldValues": holding({**_HOLD, "pattern": "a(su)"}, holds.add),
            "HoldChannels": holding({**_HOLD, "channels": "as"}, holds.add),
            "HoldCeiling": holding(_CAP, holds.add_ceiling),
            "HoldLimit": holding(_CAP, holds.add_limit),
            "ShowTrial": holding(
                {"level": "u", "way": "a{sd}", "channels": "as"}, holds.show_trial
            ),
            "HoldNamed": Method(
                {"name": "s", "pattern": "a(su)", "priority": "i", "ms": "u"},
                holds.add_named,
                ("id", "u"),
            ),
            "LimitNamed": Method(
                {"name": "s", "value": "s", "fade_ms": "u"}, holds.add_named_limit, ("id", "u")
            ),
            "ReleaseNamed": Method({"name": "s"}, holds.release_named),
            "Release": Method({"id": "u"}, holds.release),
            "ListHolds": Method({}, _list_holds, ("holds", "aa{sv}")),
            "Explain": Method({"value": "s"}, _explain, ("meaning", "a{sv}")),
            "ListChannelSets": Method({}, _channel_sets, ("sets", "aas")),
        },
        {"HoldEnded": {"id": "u", "why": "s"}},
    )


def _shown(led: Led) -> inspection.Light:
    return inspection.shown_light(led.level_maps, led.confirmed)


def _setting_level(led: Led) -> int:
    return inspection.setting_light(led.level_maps, led.confirmed).level


def _effect_level(led: Led) -> int:
    state = led.confirmed.at(now_ns())
    if not state.pattern:
        return 0
    return inspection.brightest_step(led.level_maps, state, state.pattern).level


def _list_holds(led: Led) -> list[dict[str, Variant]]:
    # The intended state has the holds whose ids have been returned, even behind a pending write.
    entries = inspection.list_holds(led.level_maps, led.intended, now_ns())
    listed = (entry._asdict() | {"pattern": [*map(list, entry.pattern)]} for entry in entries)
    return [
        {key: Variant(_HOLD_ENTRY[key], value) for key, value in entry.items()} for entry in listed
    ]


def _explain(led: Led, value: str) -> dict[str, Variant]:
    meaning = inspection.explain(led.level_maps, led.confirmed, value)._asdict()
    return {key: Variant("u" if key == "level" else "d", each) for key, each in meaning.items()}


def _endless_pattern(led: Led) -> list[list[str | int]]:
    return [[*step] for step in status.endless_pattern(led.confirmed)]


def _channel_sets(led: Led) -> list[list[str]]:
    return [sorted(channels) for channels in led.spec.channel_sets]


def _components(led: Led) -> list[list[str]]:
    return [sorted(channels) for channels in led.spec.rgb]


RGB = Interface[Led](
    names.RGB,
    {
        "Color": Property("(ddd)", lambda led: list(led.resolved.color), Led.set_color),
        "ShownColor": Property("(ddd)", lambda led: list(_shown(led).color)),
        "LitChannels": Property("as", lambda led: led.chip.lit_channels(), per_frame=True),
    },
    {
        "FadeColor": Method({"color": "s", "fade_ms": "u"}, Led.fade_color),
        "ListPairs": Method({}, _components, ("pairs", "aas")),
    },
)


def _resync(chip: Chip) -> asyncio.Future[None]:
    done = asyncio.get_running_loop().create_future()
    chip.resync(lambda error: done.set_exception(error) if error else done.set_result(None))
    return done


def _parameters(chip: Chip) -> dict[str, float]:
    return {name: float(figure) for name, figure in chip.parameters().items()}


def _pins(chip: Chip) -> dict[str, str]:
    return dict(chip.spec.pins)


def _last_trial(chip: Chip) -> dict[str, float]:
    return {name: float(figure) for name, figure in dict(chip.last_trial).items()}


CHIP = Interface[Chip](
    names.CHIP,
    {
        "Name": constant("s", lambda chip: chip.spec.name),
        "Part": constant("s", lambda chip: chip.spec.part),
        "Family": constant("s", lambda chip: chip.spec.family),
        "Leds": constant("ao", lambda chip: [names.led_path(led.name) for led in chip.spec.leds]),
        "State": Property("s", lambda chip: chip.state),
        "Error": Property("s", lambda chip: chip.error),
        "Starting": Property("b", lambda chip: chip.is_starting),
        "Counters": Property("a{st}", lambda chip: dict(chip.counters), emits="false"),
    },
    {
        "Resync": Method({}, _resync),
        "GetFigures": Method({}, _parameters, ("figures", "a{sd}")),
        "GetPins": Method({}, _pins, ("pins", "a{ss}")),
        "GetTried": Method({}, _last_trial, ("figures", "a{sd}")),
    },
)


def _apply_scene(manager: Manager, name: str, fade_ms: int) -> Awaitable[object]:
    return manager.board.apply_scene(name, fade_ms)


def _reload(manager: Manager) -> Awaitable[None]:
    return manager.reload()


def _companion_config(manager: Manager) -> str:
    spec = manager.board.spec
    auto = {led: table._asdict() for led, table in spec.auto.items()}
    return json.dumps({"auto": auto, "mqtt": spec.mqtt and spec.mqtt._asdict()})


def _report(manager: Manager, client: str, *arguments: Any) -> None:
    manager.board.senses.report(client, read_report(*arguments))


def _report_use(manager: Manager, pressed: bool) -> Awaitable[bool]:
    return manager.board.senses.use(pressed)


def _report_key(manager: Manager, direction: int) -> Awaitable[bool]:
    return manager.board.senses.key(direction)


def _step_out(manager: Manager, client: str) -> None:
    manager.board.senses.step_out(client)


MANAGER = Interface[Manager](
    names.MANAGER,
    {
        "Version": constant("s", lambda _: __version__),
        "Realtime": constant("b", lambda manager: manager.realtime),
        "Simulated": constant("b", lambda manager: manager.simulated),
        "Generation": Property("u", lambda manager: manager.board.generation),
        "Scenes": Property("as", lambda manager: list(manager.board.spec.scenes)),
        "Warnings": Property("as", lambda manager: list(manager.board.spec.warnings)),
        "ConfigDigest": Property("s", lambda manager: manager.board.spec.digest),
        "ConfigPath": constant("s", lambda manager: manager.config_path),
        "Saving": Property("s", lambda manager: manager.saving_problem(), emits="false"),
        "SwallowTouch": Property(
            "b", lambda manager: manager.board.senses.swallows_touch, per_frame=True
        ),
        "ProbeGrabs": Property(
            "b", lambda manager: manager.board.senses.needs_probing, per_frame=True
        ),
    },
    {
        "ApplyScene": Method({"name": "s", "fade_ms": "u"}, _apply_scene),
        "Reload": Method({}, _reload),
        "GetCompanionConfig": Method({}, _companion_config, ("json", "s")),
        "Report": Method(REPORT, _report, wants_caller=True),
        "ReportUse": Method({"pressed": "b"}, _report_use, ("swallow_touch", "b")),
        "ReportKey": Method({"direction": "i"}, _report_key, ("swallow_touch", "b")),
        "StepOut": Method({}, _step_out, wants_caller=True),
    },
    {names.TRY_AGAIN_SIGNAL: {"serial": "u"}},
)
