"""The 12-bit altitude of an extended squitter. rs1090 gives none below sea level."""

Q_BIT = 0x10  # the Q bit: steps of 25 ft, rather than Gillham's 100
# Where each bit of Gillham's two Gray codes lies, the most significant first.
FIVE_HUNDREDS = (2, 0, 10, 8, 6, 5, 3, 1)  # D2 D4 A1 A2 A4 B1 B2 B4
HUNDREDS = (11, 9, 7)  # C1 C2 C4
GILLHAM_STEPS = {1: 1, 2: 2, 3: 3, 4: 4, 7: 5}  # the three other values are illegal


def feet(code: int) -> int | None:
    if code & Q_BIT:
        return 25 * (code >> 5 << 4 | code & 0xF) - 1000
    coarse = _gray(code, FIVE_HUNDREDS)
    step = GILLHAM_STEPS.get(_gray(code, HUNDREDS))
    if step is None:
        return None
    return 500 * coarse + 100 * (6 - step if coarse % 2 else step) - 1300


def _gray(code: int, places: tuple[int, ...]) -> int:
    value = 0
    for place in places:
        value = value << 1 | (value ^ code >> place) & 1
    return value
