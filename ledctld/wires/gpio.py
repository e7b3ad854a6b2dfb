"""Finds GPIO lines by what the config calls them, and requests them.

Nothing is cached, since a controller that is plugged in again may have a new number.
"""

import errno
import glob
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

import gpiod
from gpiod.line import Direction, Value

from ledctld.vocabulary import pi
from ledctld.vocabulary.errors import MissingError, NoPermissionError, WireError
from ledctld.vocabulary.spec import ChipSpec, LineRef
from ledctld.vocabulary.text import grant_command, printable

CONSUMER = "ledctld"


class Line(NamedTuple):
    path: str
    offset: int


class ControllerTraits(NamedTuple):
    """Says how a GPIO controller carries out a write."""

    posted: bool  # the ioctl may return before the pin has moved
    write_order: tuple[int, ...]  # the masks of the lines that move together, in their order


class Controllers:
    """Opens the GPIO controllers that are present now, for queries. A query moves no pin."""

    def __init__(self, stack: ExitStack) -> None:
        self._chips: dict[str, gpiod.Chip] = {}
        self._labels: dict[str, str] = {}
        self._denied: list[str] = []
        # A Pi 5 has a second name for its header's controller, as a link.
        for path in sorted({os.path.realpath(path) for path in glob.glob("/dev/gpiochip*")}):
            try:
                chip = stack.enter_context(gpiod.Chip(path))
                self._labels[path] = chip.get_info().label
                self._chips[path] = chip
            except PermissionError:
                self._denied.append(path)
            except OSError:
                continue  # unplugged this instant

    def find(self, ref: LineRef) -> Line:
        """Returns the one line that the config's name means. Raises WireError."""
        found = self._by_name(ref.name) if ref.name else self._by_offset(ref)
        if len(found) == 1:
            return found[0]
        if found:
            spellings = " or ".join(
                f'"{os.path.basename(line.path)}:{line.offset}"' for line in found
            )
            raise WireError(f"several GPIO lines are named {ref}; write {spellings}")
        if self._denied:
            raise NoPermissionError(
                f"no permission to open {', '.join(self._denied)}; the user must be in the "
                "group gpio, and the device must belong to that group: run "
                + grant_command("gpio", " ".join(self._denied))
            )
        present = ", ".join(
            f"{os.path.basename(path)} ({label})" for path, label in self._labels.items()
        )
        raise MissingError(
            f"there is no GPIO line {ref} (controllers present: {present or 'none'}); "
            "plug the device in, or correct the name with the help of `gpioinfo`"
        )

    def find_all(self, chip: ChipSpec) -> list[Line]:
        """Returns the chip's lines, which must all be on one controller. Raises WireError."""
        lines = [self.find(ref) for ref in chip.lines.values()]
        if len({line.path for line in lines}) > 1:
            raise WireError(
                f"{', '.join(map(str, chip.lines.values()))} are on different GPIO controllers "
                "and cannot change together; wire the whole chip to one controller"
            )
        return lines

    def on_a_pi(self, line: Line) -> bool:
        return self._labels[line.path] in pi.LABELS

    def pi_controller(self) -> str | None:
        return next((path for path, label in self._labels.items() if label in pi.LABELS), None)

    def label(self, line: Line) -> str:
        return self._labels[line.path]

    def name(self, line: Line) -> str:
        return printable(self._chips[line.path].get_line_info(line.offset).name or "")

    def holder(self, line: Line) -> str | None:
        """Returns the name of the program or driver that has claimed the line, if one has."""
        info = self._chips[line.path].get_line_info(line.offset)
        return printable(info.consumer or "the kernel") if info.used else None

    def request(self, lines: Sequence[Line], initial_bits: int | None) -> int:
        """Returns the fd of an output request that leaves every line at the level it had.

        The kernel turns the lines into outputs one at a time. If that changed their levels, a
        CAT3604A could briefly light channels that nobody asked for.
        With `initial_bits`, the lines take those levels instead.
        """
        offsets = [line.offset for line in lines]
        as_is = gpiod.LineSettings(direction=Direction.AS_IS)
        chip = self._chips[lines[0].path]
        with chip.request_lines({tuple(offsets): as_is}, consumer=CONSUMER) as request:

            def keep_levels(outputs: Sequence[int]) -> None:
                """Makes these lines outputs at their present levels, and the others inputs."""
                settings = dict.fromkeys(offsets, gpiod.LineSettings(direction=Direction.INPUT))
                for offset in outputs:
                    value = (
                        request.get_value(offset)
                        if initial_bits is None
                        else Value(initial_bits >> offsets.index(offset) & 1)
                    )
                    settings[offset] = gpiod.LineSettings(
                        direction=Direction.OUTPUT, output_value=value
                    )
                request.reconfigure_lines(dict(settings.items()))

            if initial_bits is None:
                # An unused pin of a Pi 5 reads 0, whatever its level, until it is made an input.
                directions = {n: chip.get_line_info(n).direction for n in offsets}
                keep_levels([n for n in offsets if directions[n] == Direction.OUTPUT])
            keep_levels(offsets)
            return os.dup(request.fd)

    def _by_name(self, name: str) -> list[Line]:
        # Older Raspberry Pi kernels do not name their lines.
        if bcm := re.fullmatch(r"GPIO([0-9]+)", name):
            for label in pi.LABELS:
                if found := self._by_offset(LineRef(chip=label, offset=int(bcm[1]))):
                    return found
        found = []
        for path, chip in self._chips.items():
            try:
                found.append(Line(path, chip.line_offset_from_id(name)))
            except OSError:
                continue
        return found or [
            Line(path, offset)
            for path, chip in self._chips.items()
            for offset in range(chip.get_info().num_lines)
            if (chip.get_line_info(offset).name or "").lower() == name.lower()
        ]

    def _by_offset(self, ref: LineRef) -> list[Line]:
        device = os.path.realpath(os.path.join("/dev", ref.chip.lower()))
        return [
            Line(path, ref.offset)
            for path, chip in self._chips.items()
            if (path == device or self._labels[path].lower() == ref.chip.lower())
            and ref.offset < chip.get_info().num_lines
        ]


@contextmanager
def controllers() -> Iterator[Controllers]:
    """Opens all GPIO controllers for a `with` block, and turns an OSError into a WireError."""
    try:
        with ExitStack() as stack:
            yield Controllers(stack)
    except OSError as error:
        kind = MissingError if error.errno == errno.ENODEV else WireError
        raise kind(
            f"the GPIO controller refused: {error.strerror}; `gpioinfo` and `dmesg` tell more"
        ) from error


def busy_error(ref: LineRef, holder: str) -> WireError:
    if holder == CONSUMER:
        return WireError(
            f"{ref} is held by another chip in the config, or kept for the stopped service; give "
            "each chip its own lines, or run `sudo systemctl clean --what=fdstore ledctld`"
        )
    return WireError(
        f'{ref} is held by "{holder}"; stop that program or unload that overlay, '
        "or use another line"
    )


def controller_traits(chip: ChipSpec) -> ControllerTraits:
    """Returns how the chip's controller writes. An unknown one is assumed to delay its writes."""
    with suppress(WireError), controllers() as present:
        lines = present.find_all(chip)
        if present.on_a_pi(lines[0]):
            # No Pi's driver can move two lines at once: the kernel takes them by offset.
            bits = sorted(range(len(lines)), key=lambda bit: lines[bit].offset)
            posted = present.label(lines[0]) not in pi.PROMPT_LABELS
            return ControllerTraits(posted, tuple(1 << bit for bit in bits))
    return ControllerTraits(True, (chip.mask(*chip.lines),))
