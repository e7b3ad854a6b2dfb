"""The shapes that our clients play, as PlayValues and HoldValues take them."""

Pattern = list[tuple[str, int]]
FOREVER = -1


def steady(value: str) -> Pattern:
    return [(value, 0)]


def blink(peak: str, period_ms: int) -> Pattern:
    lit_ms = period_ms // 2
    return [(peak, 0), (peak, lit_ms), ("off", 0), ("off", period_ms - lit_ms)]


def breathe(peak: str, period_ms: int) -> Pattern:
    rise_ms = period_ms // 2
    return [(peak, rise_ms), ("off", period_ms - rise_ms)]
