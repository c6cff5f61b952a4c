import asyncio
from typing import Annotated

import typer

from companion.app.cli import ConfigOption, ConnectOption, PageOption, flight_config, with_page
from companion.config.flight import AppMode


def command(
    config: ConfigOption = None,
    connect: ConnectOption = None,
    mode: Annotated[
        AppMode | None, typer.Option(case_sensitive=False, help="Instead of flight.mode.")
    ] = None,
    page: PageOption = False,
) -> None:
    """Watch the traffic and avoid it, until SIGTERM or Ctrl-C."""
    from companion.doctor.computer import warm_up
    from companion.runtime import address, process, world

    settings, doubts = flight_config(config, connect=connect, mode=mode)
    settings = with_page(settings, page)
    flight = settings.flight
    address.check_free(flight.connect, patient=True)
    if flight.mode == "filter" and flight.serve:
        address.check_free(flight.serve, patient=True)
    asyncio.run(process.fly(settings, world.real_world(), doubts, warm_up))
