"""Notes how to darken each chip that software PWM is dimming, in case this process dies.

A crash stops the PWM wherever it is, which may be at full current. systemd then runs
service/darken.py on the notes. Each note is the file `dimmed:CHIP` in the service's runtime folder,
with one of these two lists of fields, each field on a line of its own:

    gpio, the controller's path, the levels that darken the chip as bits, the offset of each line
    i2c, the bus's path, the chip's address, a register, the value of it that darkens the chip
"""

import os
from contextlib import suppress

from ledctld.vocabulary.errors import WireError
from ledctld.vocabulary.spec import ChipSpec
from ledctld.wires import gpio, i2c


class DimmedNotes:
    """Writes and removes the notes. Without systemd nothing would read them, so there are none."""

    def __init__(self) -> None:
        self._folder = os.environ.get("RUNTIME_DIRECTORY", "").partition(":")[0]
        self._noted: set[str] = set()
        self._texts: dict[str, str] = {}  # so that a blinking LED does not look its wires up again

    def add(self, chip: ChipSpec, dark: int, register: int | None) -> None:
        """Writes the chip's note, unless it has one. `Wires.note_dimmed` has the arguments."""
        if not self._folder or chip.name in self._noted:
            return
        if chip.name not in self._texts:
            self._texts[chip.name] = "\n".join(map(str, _fields(chip, dark, register)))
        try:
            with open(self._path(chip), "w") as note:
                note.write(self._texts[chip.name])
        except OSError as error:
            self._unlink(chip)
            raise WireError(
                f"cannot write to {self._folder}: {error.strerror}; software PWM needs a note "
                "there, or a crash could leave the LED fully on"
            ) from error
        self._noted.add(chip.name)

    def remove(self, chip: ChipSpec) -> None:
        """Removes the chip's note, if it has one."""
        if chip.name in self._noted:
            self._noted.remove(chip.name)
            self._unlink(chip)

    def forget(self, chip: ChipSpec) -> None:
        """Removes the chip's note, and has the next one made afresh, since its wires may change."""
        self.remove(chip)
        self._texts.pop(chip.name, None)

    def _unlink(self, chip: ChipSpec) -> None:
        with suppress(OSError):
            os.unlink(self._path(chip))

    def _path(self, chip: ChipSpec) -> str:
        return f"{self._folder}/dimmed:{chip.name}"


def _fields(chip: ChipSpec, dark: int, register: int | None) -> tuple[str | int, ...]:
    if register is not None:
        assert chip.i2c
        bus = i2c.find_adapter(chip.i2c.bus)
        return "i2c", bus, chip.i2c.address, register, dark
    with gpio.controllers() as present:
        lines = present.find_all(chip)
    return "gpio", lines[0].path, dark, *(line.offset for line in lines)
