"""Describes the CAT4004, from Catalyst MD-5024 rev. B: the EN/DIM timing, and the gain table.

The limit is from onsemi's edition, Table 2.
"""

from ledctld.vocabulary.spec import CountedPart

PART = CountedPart(
    name="CAT4004",
    channels=("LED1", "LED2", "LED3", "LED4"),
    steps=(32, 16, 8, 4, 2, 1),
    rset_gain=132,
    limit_ma=40,
    setup_ns=10_000,
    min_pulse_ns=200,
    max_low_ns=100_000,
    shutdown_ns=1_500_000,
)
