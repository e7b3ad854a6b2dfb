"""Simulates a CAT3604A from the levels of its EN and CTR pins."""

from math import exp, log

from ledctld.sim.model import Model, Pins, StatelessModel
from ledctld.vocabulary.spec import ParallelSpec


def make_model(spec: ParallelSpec) -> Model:
    return Cat3604a(spec.rset_ohms, spec.switch_ohms, spec.tied)


class Cat3604a(StatelessModel):
    """Models a CAT3604A by Tables 5 and 6 of its datasheet."""

    # By CTR2, CTR1, CTR0.
    _SELECTION = (
        (((1,), (2,)), ((3,), (4,))),
        (((1, 2), (1, 2, 3)), ((1, 2, 3, 4), ())),
    )
    _TABLE_5 = ((649, 1), (287, 2), (102, 5), (49.9, 10), (32.4, 15), (23.7, 20), (15.4, 30))

    def __init__(self, rset_ohms: float, switch_ohms: float, tied: Pins | None = None) -> None:
        super().__init__()
        self._tied = tied or {}
        both_ohms = 1 / (1 / rset_ohms + 1 / switch_ohms) if switch_ohms else rset_ohms
        self._set_ma = self._lookup(rset_ohms / 1000), self._lookup(both_ohms / 1000)

    def currents_for(self, pins: Pins) -> dict[str, float]:
        pins = {**self._tied, **pins}
        lit = self._SELECTION[pins["ctr2"]][pins["ctr1"]][pins["ctr0"]] if pins["en"] else ()
        current_ma = self._set_ma[pins.get("rset_switch", False)]
        return {f"LED{n}": current_ma if n in lit else 0.0 for n in (1, 2, 3, 4)}

    def _lookup(self, kilohms: float) -> float:
        row = next((n for n in range(1, 7) if self._TABLE_5[n][0] <= kilohms), 6)
        (r0, i0), (r1, i1) = self._TABLE_5[row - 1 : row + 1]
        return i0 * exp(log(i1 / i0) / log(r1 / r0) * log(kilohms / r0))
