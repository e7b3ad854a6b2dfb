"""What the pulse-counting parts have in common."""

from typing import NamedTuple

RSET_VOLTS = 0.6
SHUTDOWN_NS = 1_500_000


class EzDimPart(NamedTuple):
    name: str
    channels: tuple[str, ...]
    ring: tuple[int, ...]  # the relative current after 0, 1, 2... pulses; then it wraps
    limit_ma: float
    recommended_ma: float
    setup_ns: int  # from waking to the first pulse
    low_max_ns: int  # a longer low may or may not reset the chip
    rset_gain: float = 0.0  # 0: there is no RSET, and full scale is `limit_ma`

    def full_scale_ma(self, rset_ohms: float) -> float:
        return self.rset_gain * RSET_VOLTS * 1000 / rset_ohms if self.rset_gain else self.limit_ma

    def levels_ma(self, rset_ohms: float) -> tuple[float, ...]:
        full_ma, top = self.full_scale_ma(rset_ohms), max(self.ring)
        return tuple(full_ma * weight / top for weight in sorted({0, *self.ring}))

    def steps(self) -> tuple[int, ...]:
        """For each level, the pulses from waking to it. Only shutdown is level 0 on some parts."""
        lit = sorted(weight for weight in self.ring if weight)
        dark_step = self.ring.index(0) if 0 in self.ring else 0
        return (dark_step, *map(self.ring.index, lit))
