"""Accuracy codes as metres, within which the true position lies 95 times in 100."""

# ADS-B's NACp from 1 up. Remote ID's horizontal accuracy is the same, with 1 m added.
NACP = (18520.0, 7408.0, 3704.0, 1852.0, 926.0, 555.6, 185.2, 92.6, 30.0, 10.0, 3.0, 1.0)
# The radius of containment for each NIC from 1 up. It is about twice the accuracy.
NIC = (37040.0, 14816.0, 7408.0, 3704.0, 1852.0, 1111.2, 370.4, 185.2, 75.0, 25.0, 7.5)
REMOTE_ID_VERTICAL = (150.0, 45.0, 25.0, 10.0, 3.0, 1.0)
UNVOUCHED = 250.0  # for multilateration, radar, and a sender that says that it does not know


def coded(table: tuple[float, ...], code: object) -> float | None:
    return table[code - 1] if isinstance(code, int) and 1 <= code <= len(table) else None


def adsb(nacp: object, nic: object, relayed: bool = False) -> float | None:
    """A code is None where the format or the report has none, and 0 for "unknown"."""
    if accuracy := coded(NACP, nacp):
        return accuracy
    if containment := coded(NIC, nic):
        return containment / 2.0
    return UNVOUCHED if relayed or 0 in (nacp, nic) else None
