"""Keeps the clients' holds in systemd's fd store, so that they outlive the daemon.

The RecordLog has the last serial number under "serial", the id of the bus under "bus", and one
JSON object for each hold. The format is released, so keys may only be added, and each new key must
be optional. Times are on CLOCK_MONOTONIC.
"""

import logging
from typing import Any

from ledctld.lights.hold_store import HoldStore, InheritedHolds
from ledctld.lights.level_maps import Top
from ledctld.lights.overrides import Awake, Cap, Hold
from ledctld.lights.timeline import FOREVER, ExactLight, Layer, Step, Timeline
from ledctld.service.record_log import RecordLog
from ledctld.service.setting_format import DAMAGE, decode_channels, decode_color, encode_channels
from ledctld.vocabulary.text import quoted
from ledctld.vocabulary.values import Value

log = logging.getLogger(__name__)


class HandedOverHolds(HoldStore):
    def __init__(self, records: RecordLog) -> None:
        self._records = records

    def load_all(self) -> InheritedHolds:
        records = self._records.load_all()
        inherited = InheritedHolds({}, records.pop("serial", 0), records.pop("bus", ""))
        for key, record in records.items():
            try:
                hold_id, hold = record["id"], _decode_hold(record)
                inherited.by_led.setdefault(record["led"], {})[hold_id] = hold
            except DAMAGE:
                log.warning("cannot take over the hold %s from the last run", quoted(key))
                self._records.save(key, None)
        return inherited

    def save(self, led: str, hold_id: int, hold: Hold) -> None:
        self._records.save(_key(led, hold_id, hold), {"led": led, "id": hold_id, **_encode(hold)})

    def remove(self, led: str, hold_id: int, hold: Hold) -> None:
        self._records.save(_key(led, hold_id, hold), None)

    def save_serial(self, serial: int) -> None:
        self._records.save("serial", serial)

    def save_bus_id(self, bus_id: str) -> None:
        self._records.save("bus", bus_id)


def _key(led: str, hold_id: int, hold: Hold) -> str:
    """A named hold is stored by its name, so that a single write replaces it."""
    return f"{led} {hold.name}" if hold.name else str(hold_id)


def _encode(hold: Hold) -> dict[str, Any]:
    record: dict[str, Any] = {"client": hold.client, "end_ns": hold.end_ns, "name": hold.name}
    match hold.what:
        case Layer() as layer:
            record["pattern"] = {
                "source": layer.source,
                "rank": layer.rank,
                "top": layer.top,
                "channels": encode_channels(layer.channels),
                "start_ns": layer.timeline.start_ns,
                "steps": [_encode_step(s) for s in (layer.timeline.origin, *layer.timeline.steps)],
            }
        case Cap() as cap:
            record["cap"] = cap._asdict()
        case Awake(reason):
            record["awake"] = reason
    return record


def _decode_hold(record: Any) -> Hold:
    what: Layer | Cap | Awake
    if pattern := record.get("pattern"):
        origin, *steps = map(_decode_step, pattern["steps"])
        priority, serial = pattern["rank"]
        what = Layer(
            pattern["source"],
            Timeline(steps, FOREVER, origin, pattern["start_ns"]),
            must_show=True,
            rank=(priority, serial),
            top=Top(*pattern["top"]),
            channels=decode_channels(pattern["channels"]),
        )
    elif cap := record.get("cap"):
        what = Cap(**{key: cap[key] for key in Cap._fields if key in cap})
        what = what._replace(value=Value(*what.value), top=Top(*cap["top"]))
    else:
        what = Awake(record["awake"])
    return Hold(what, record["client"], record["end_ns"], record["name"])


def _encode_step(step: Step) -> list[object]:
    exact = step.exact and [step.exact.components_ma, encode_channels(step.exact.channels)]
    return [step.value.unit, step.value.amount, step.color, step.ms, exact]


def _decode_step(fields: Any) -> Step:
    unit, amount, color, ms, exact = fields[:5]
    exact = exact and ExactLight(tuple(exact[0]), frozenset(exact[1]))
    return Step(Value(unit, amount), decode_color(color), ms, exact)
