"""Describes the CAT4004A, from onsemi CAT4002A/D rev. 2: "LED Current Selection".

That gives a shutdown of 3 ms as typical, and no longest. The set-up and shutdown times here are
those of BacklightCAT4004 in the PortaPack's firmware (backlight.hpp).
"""

from ledctld.vocabulary.spec import CountedPart

PART = CountedPart(
    name="CAT4004A",
    channels=("LED1", "LED2", "LED3", "LED4"),
    steps=tuple(range(31, -1, -1)),
    rset_gain=125,
    limit_ma=40,  # assumed, as on the CAT4004
    recommended_ma=25,  # assumed: the datasheet's examples are at 20 mA
    setup_ns=10_000,
    min_pulse_ns=200,
    max_low_ns=100_000,
    shutdown_ns=5_000_000,
)
