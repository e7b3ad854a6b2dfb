"""Describes the CAT4002A, from onsemi CAT4002A/D rev. 2, which it shares with the CAT4004A."""

from ledctld.parts import cat4004a

PART = cat4004a.PART._replace(name="CAT4002A", channels=("LED1", "LED2"))
