from array import array

def train(
    fd: int,
    posted: bool,
    log: array[int],
    pulse_mask: int,
    pulses: int,
    enable_mask: int,
    setup_ns: int,
    gap_ns: int,
    pace_ns: int,
    low_max_ns: int,
    /,
) -> int: ...
def pwm(
    fd: int, posted: bool, log: array[int], mask: int, period_ns: int, control: array[int], /
) -> None: ...
