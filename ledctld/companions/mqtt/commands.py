"""From a command in Home Assistant's JSON light schema to calls on an LED."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ledctld.client import patterns
from ledctld.client.connection import Client
from ledctld.vocabulary.errors import InvalidValueError

Byte = Annotated[float, Field(ge=0, le=255)]
_FLASH_PERIOD_MS, _BLINK_PERIOD_MS, _BREATH_MS = 500, 1000, 3000


class _Rgb(BaseModel):
    model_config = ConfigDict(strict=True)
    r: Byte
    g: Byte
    b: Byte


class Command(BaseModel):
    model_config = ConfigDict(strict=True)
    state: Literal["ON", "OFF"]
    brightness: Byte | None = None
    color: _Rgb | None = None
    transition: Annotated[float, Field(ge=0, le=86_400)] = 0
    flash: Annotated[float, Field(gt=0, le=600)] | None = None
    effect: Literal["off", "blink", "breathe"] | None = None

    @property
    def value(self) -> str:
        """In ledctl's words; "" if it has neither a brightness nor a colour."""
        words = []
        if self.brightness is not None:
            words.append(f"{self.brightness / 2.55:.4f}%")
        if color := self.color:
            words.append(f"{color.r:.0f},{color.g:.0f},{color.b:.0f}")
        return " ".join(words)


def read_command(payload: bytes) -> Command:
    try:
        return Command.model_validate_json(payload)
    except ValidationError as failure:
        error = failure.errors()[0]
        place = ".".join(map(str, error["loc"])) or "the payload"
        raise InvalidValueError(f"{place}: {error['msg']}") from None


async def carry_out(client: Client, led: str, command: Command) -> None:
    fade_ms = round(command.transition * 1000)
    if command.flash:  # changes no setting
        pattern = patterns.blink(command.value or "max", _FLASH_PERIOD_MS)
        flash_ms = max(round(command.flash * 1000), 1)
        await client.ask(led, "HoldValues", "a(su)ius", pattern, 0, flash_ms, "flash")
        return
    if command.state == "OFF" or command.brightness == 0:
        await client.ask(led, "Switch", "su", "off", fade_ms)
        return
    if command.value:
        await client.ask(led, "Change", "su", command.value, fade_ms)
    else:
        await client.ask(led, "Switch", "su", "on", fade_ms)
    if command.effect == "blink":
        await client.ask(led, "PlayValues", "a(su)i", patterns.blink("last", _BLINK_PERIOD_MS), -1)
    elif command.effect == "breathe":
        await client.ask(led, "PlayValues", "a(su)i", patterns.breathe("last", _BREATH_MS), -1)
