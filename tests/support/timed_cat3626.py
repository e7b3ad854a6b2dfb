"""A CAT3626 that takes its PWM's duty from the times of the writes, for a virtual clock."""

from ledctld.sim.families.i2c import Cat3626

_STEADY_NS = 45_000_000  # two periods of the slowest PWM


class TimedCat3626(Cat3626):
    """Ignores the duty that the driver states. `phases` has the last four (time, currents)."""

    duty = property(lambda _: None, lambda *_: None)

    def __init__(self):
        self.phases = []
        super().__init__()

    def lose_registers(self, time_ns):
        super().lose_registers(time_ns)
        self._note(time_ns)

    def write(self, time_ns, register, value):
        super().write(time_ns, register, value)
        self._note(time_ns)

    def currents_ma(self, time_ns):
        """Returns the mean current while two sets of currents alternate, or else the last set."""
        if len(self.phases) == 4:
            (start_ns, first), (mid_ns, second), (last_ns, third), (end_ns, fourth) = self.phases
            if first == third and second == fourth and time_ns - start_ns < _STEADY_NS:
                share = (end_ns - last_ns) / max(end_ns - mid_ns, 1)
                return {pin: third[pin] * share + second[pin] * (1 - share) for pin in third}
        return self.phases[-1][1]

    def _note(self, time_ns):
        currents_ma = super().currents_ma(time_ns)
        if not self.phases or self.phases[-1][1] != currents_ma:
            self.phases = [*self.phases[-3:], (time_ns, currents_ma)]
