"""Describes the CAT3648, from Catalyst MD-5031 rev. A: "LED Current Selection", and Table 2."""

from ledctld.vocabulary.spec import CountedPart

PART = CountedPart(
    name="CAT3648",
    channels=("LED1", "LED2", "LED3", "LED4"),
    steps=tuple(range(31, -1, -1)),
    rset_gain=125,
    limit_ma=30,  # assumed, as on the CAT3647
    recommended_ma=25,  # assumed, as on the CAT3643
    setup_ns=40_000,  # assumed, as on the CAT3647
    min_pulse_ns=200,
    max_low_ns=100_000,
    shutdown_ns=1_500_000,
)
