"""Describes the CAT3643, from Catalyst document 5022 rev. B: Table 1, and the EN/DIM timing."""

from ledctld.vocabulary.spec import CountedPart

PART = CountedPart(
    name="CAT3643",
    channels=("LED1", "LED2", "LED3"),
    steps=(32, 16, 8, 4, 2, 1),
    rset_gain=132,
    limit_ma=32,
    recommended_ma=25,
    setup_ns=10_000,
    min_pulse_ns=200,
    max_low_ns=100_000,
    shutdown_ns=1_500_000,
)
