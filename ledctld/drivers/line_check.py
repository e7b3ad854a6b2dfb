"""Detects that another program has moved one of a chip's steady lines.

In this file, a level is a line's high or low.

Some GPIO controllers cannot read an output back, and always return the same value. A wrong reading
therefore counts only if the line has read correctly at that level before, or does so after it has
been written again. That write is harmless, because writing a line's own level makes no edge.
"""

from ledctld.vocabulary.errors import DisturbedError
from ledctld.vocabulary.spec import ChipSpec
from ledctld.wires.api import Lines


class LineCheck:
    """Compares one chip's lines with their resting levels, and learns which can be read."""

    def __init__(self, spec: ChipSpec, lines: Lines) -> None:
        self._spec, self._lines = spec, lines
        self._all = spec.mask(*spec.lines)
        # These have two bits for each line: bit n for line n when it is driven low, and bit
        # n + the number of lines for when it is driven high. `_by_level` makes such masks.
        self._has_read_right = self._is_unreadable = 0

    def learn(self, mask: int, bits: int) -> None:
        """Reads the lines just after a write, if one has never been read at its new level."""
        if self._by_level(mask, bits) & ~(self._has_read_right | self._is_unreadable):
            self._read_wrong(mask, bits)

    def compare(self, mask: int, bits: int) -> None:
        """Raises DisturbedError if a line of `mask` has been moved away from its level in `bits`.

        A line that reads wrong, and has never read right at this level, is written again. If it
        then reads right, it had been moved. Otherwise it is noted as unreadable, and ignored.
        """
        if not (wrong := self._read_wrong(mask, bits)):
            return
        moved = wrong & self._has_read_right
        if not moved and wrong & ~self._is_unreadable:
            if mask == self._all:
                self._lines.restore(bits)
            else:  # the others carry software PWM
                self._lines.write(mask, bits)
            still_wrong = self._read_wrong(mask, bits)
            self._is_unreadable |= still_wrong
            moved = wrong & ~still_wrong
        if moved:
            was_high, bit = divmod(moved.bit_length() - 1, len(self._spec.lines))
            found, left = ("low", "high") if was_high else ("high", "low")
            raise DisturbedError(
                f"{list(self._spec.lines.values())[bit]} is {found}, and we left it {left}; "
                "pinctrl, or a library that writes the GPIO registers, has probably moved it"
            )

    def _read_wrong(self, mask: int, bits: int) -> int:
        """Reads the lines, notes those that are right, and returns those that are wrong."""
        wrong = (self._lines.read() ^ bits) & mask
        self._has_read_right |= self._by_level(mask & ~wrong, bits)
        return self._by_level(wrong, bits) if wrong else 0

    def _by_level(self, mask: int, bits: int) -> int:
        return mask & ~bits | (mask & bits) << len(self._spec.lines)
