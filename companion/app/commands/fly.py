import logging
from contextlib import closing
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
    from companion.app import computer, display, loop, workers
    from companion.app.live import LivePage
    from companion.app.memo_file import MemoFile
    from companion.app.sites import SiteKeeper
    from companion.app.terrain import TerrainLoader
    from companion.pipeline import Pipeline, Startup, Tick
    from companion.px4 import link
    from companion.recording.recorder import Recorder
    from companion.traffic.receivers import Receiver

    settings, doubts = flight_config(config, connect=connect, mode=mode)
    settings, log = with_page(settings, page), logging.getLogger(__name__)
    link.check_url(settings.flight.connect, patient=True)
    relay = None
    if settings.flight.mode == "filter" and settings.flight.serve:
        from companion.app.relay import Relay  # only this mode needs pymavlink

        link.check_url(settings.flight.serve, patient=True)
        relay = Relay(settings.flight)
    receivers = [Receiver(receiver) for receiver in settings.traffic.receivers]
    terrain = TerrainLoader(settings)
    with (
        display.Display() as screen,
        closing(MemoFile(settings)) as kept,
        closing(LivePage(settings, terrain, receivers)) as live,
    ):
        if settings.page.enabled:
            log.info("the live page is at %s", settings.page.url)
        for finding in doubts:  # now, since with the defaults there may never be a link
            log.warning("%s", finding.detail)
        computer.warm_up(settings)
        startup = Startup(tuple(doubts), kept.memo.goals_spent, kept.memo.unfinished)
        pipeline = Pipeline(settings, workers.in_thread, startup)

        def show(tick: Tick) -> None:
            screen.status = tick.status
            kept.update(pipeline.memo)
            live.tick(tick)

        with closing(Recorder(settings)) as recorder, closing(SiteKeeper(settings)) as sites:
            ticking = loop.Loop(
                settings, pipeline, receivers, recorder, terrain, relay=relay, sites=sites
            )
            screen.watch()
            loop.fly(settings, ticking, recorder, show)
