"""The ledctld-auto command: keeps one task for each feature of each [auto.LED] table."""

import asyncio
import logging
from collections.abc import Coroutine, Mapping, Sequence
from typing import TYPE_CHECKING

from ledctld.client.connection import Client
from ledctld.companions import life
from ledctld.companions.auto.ambient import Watcher, follow_room
from ledctld.companions.auto.idle import Idler
from ledctld.companions.auto.keys import KeyStepper
from ledctld.vocabulary import names
from ledctld.vocabulary.spec import AutoSpec

if TYPE_CHECKING:
    from ledctld.companions.auto.inputs import Inputs

log = logging.getLogger(__name__)

_PROGRAM = "ledctld-auto"


def main(argv: Sequence[str] | None = None) -> int:
    about = "Dims the LEDs of ledctld when idle, and makes them follow the room and the keys."
    return life.run(_PROGRAM, life.parser(_PROGRAM, about).parse_args(argv), _live)


async def _live(me: life.Life) -> int:
    if not me.config.auto:
        log.info("there is no [auto.LED] table, so there is nothing to do")
        return 0
    await me.join(names.AUTO_BUS_NAME, with_leds=False)
    return await me.until_stopped(_serve(me))


async def _serve(me: life.Life) -> int:
    async with asyncio.TaskGroup() as group:
        features = _Features(me.client, group)
        me.on_new_daemon = features.daemon_changed
        try:
            while me.config.auto:
                features.apply(me.config.auto)
                me.report(f"serving {', '.join(me.config.auto)}")
                while not me.take_reload():
                    await me.mirror.changed.wait()
                    me.mirror.changed.clear()
        finally:
            features.apply({})
    return 0


class _Features:
    def __init__(self, client: Client, group: asyncio.TaskGroup) -> None:
        self._client, self._group = client, group
        self._specs: Mapping[str, AutoSpec] = {}
        self._tasks: dict[str, list[asyncio.Task[None]]] = {}
        self._idlers: dict[str, Idler] = {}
        self._steppers: dict[str, KeyStepper] = {}
        self._watchers: dict[str, Watcher] = {}
        self._inputs: Inputs | None = None

    def apply(self, specs: Mapping[str, AutoSpec]) -> None:
        """An LED whose table is as it was notices nothing."""
        for led, spec in self._specs.items():
            if specs.get(led) != spec:
                self._idlers.pop(led, None)
                self._steppers.pop(led, None)
                for task in self._tasks.pop(led):
                    task.cancel()
        for sensor in set(self._watchers) - {spec.sensor for spec in specs.values()}:
            self._watchers.pop(sensor).close()
        for led, spec in specs.items():
            if led not in self._tasks:
                self._tasks[led] = list(map(self._group.create_task, self._work_for(led, spec)))
        self._specs = specs
        self._watch_inputs(bool(self._idlers or self._steppers))

    def daemon_changed(self) -> None:
        for idler in self._idlers.values():
            idler.daemon_changed()

    def _work_for(self, led: str, spec: AutoSpec) -> list[Coroutine[None, None, None]]:
        work = []
        if spec.idle:
            self._idlers[led] = Idler(self._client, led, spec.idle)
            work.append(self._idlers[led].run())
        if spec.keys:
            self._steppers[led] = KeyStepper(self._client, led)
            work.append(self._steppers[led].run())
        if spec.sensor:
            if spec.sensor not in self._watchers:
                self._watchers[spec.sensor] = Watcher(spec.sensor)
            work.append(follow_room(self._client, led, spec, self._watchers[spec.sensor]))
        return work

    def _watch_inputs(self, wanted: bool) -> None:
        if wanted and not self._inputs:
            from ledctld.companions.auto.inputs import Inputs  # once evdev is known to be there

            self._inputs = Inputs(self._touched, self._key_pressed)
        elif self._inputs and not wanted:
            self._inputs.close()
            self._inputs = None

    def _touched(self) -> None:
        for idler in self._idlers.values():
            idler.touch()

    def _key_pressed(self, direction: int) -> None:
        for stepper in self._steppers.values():
            stepper.press(direction)
