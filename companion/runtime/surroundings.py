"""The checks of the terrain, the receivers and their datums, for `doctor` and the live page."""

from collections.abc import Iterator, Mapping, Sequence

from companion.config import Config
from companion.finding import Finding, judged
from companion.ground.coverage import terrain_findings
from companion.ground.loader import TerrainLoader
from companion.px4.state import VehicleState
from companion.runtime.address import Address
from companion.runtime.receiver import Receiver
from companion.status.datum_check import DatumCheck
from companion.status.status import Status
from companion.traffic.health import ReceiverHealth


class Surroundings:
    """None of these checks keeps the app from taking control."""

    def __init__(
        self, config: Config, terrain: TerrainLoader, receivers: Sequence[Receiver] = ()
    ) -> None:
        self._config = config
        self._terrain = terrain
        self._receivers = receivers
        self._datums = DatumCheck(config)

    def tick(self, status: Status) -> None:
        self._datums.tick(status.vehicle, status.picture)

    def of_terrain(self, vehicle: VehicleState) -> list[Finding]:
        """With a model that has been read, this takes longer than a tick."""
        terrain = self._terrain
        known = terrain.grid, terrain.fault, terrain.refusal
        return list(terrain_findings(self._config, vehicle, *known))

    def of_traffic(self, status: Status) -> list[Finding]:
        receivers = _receiver_findings(self._config, status.picture.receivers, self._receivers)
        return [*receivers, *self._datums.findings()]


def _receiver_findings(
    config: Config, healths: Mapping[str, ReceiverHealth], receivers: Sequence[Receiver]
) -> Iterator[Finding]:
    if not healths:
        advice = (
            "the app cannot tell an empty sky from a dead receiver, and says that it does not "
            "protect; add [[traffic.receivers]], or have PX4 forward its module's heartbeat"
        )
        yield judged("receivers", "none is heard", advice, warn=True)
    by_name = {receiver.name: receiver for receiver in receivers}
    urls = {receiver.label: receiver.source for receiver in config.traffic.receivers}
    for name, health in healths.items():
        found = "heard" if health.state == "ok" else "silent"
        advice = "check its power, its address and its format"
        if receiver := by_name.get(name):
            decoder = receiver.decoder
            found = receiver.failure or f"{decoder.frames} frames, {decoder.corrupt} corrupt"
        if health.fault:
            found = f"it {health.fault}"
            advice = "check its antennas, settings and firmware"
        elif health.listening:
            advice = "it is connected, so the sky may be empty; try again with an aircraft near"
        elif port := _loopback_port(urls.get(name, "")):
            advice = (
                f"{urls[name]} listens on loopback, so it hears only this computer; "
                f"for a receiver on Wi-Fi or Ethernet write udp://0.0.0.0:{port}"
            )
        yield judged(
            f"receiver {name}", found, advice, fail=not health.listening, warn=health.state != "ok"
        )


def _loopback_port(url: str) -> int | None:
    if not url.startswith(("udp://", "udpin://")):
        return None
    address = Address.parse(url)
    return address.number if address.place.startswith(("127.", "localhost")) else None
