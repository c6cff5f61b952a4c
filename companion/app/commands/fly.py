import asyncio
from typing import Annotated

import typer

from companion.app.cli import ConfigOption, ConnectOption, load_config
from companion.config.flight import AppMode


def command(
    config: ConfigOption = None,
    connect: ConnectOption = None,
    mode: Annotated[AppMode | None, typer.Option(help="Instead of flight.mode.")] = None,
) -> None:
    """Watch the traffic and avoid it, until SIGTERM or Ctrl-C."""
    from companion.app import computer, display, loop, workers
    from companion.pipeline import Controller
    from companion.px4 import link
    from companion.recording.recorder import Recorder
    from companion.traffic.receivers import Receiver

    settings = load_config(config, connect=connect, mode=mode)
    link.check_url(settings.flight.connect)
    receivers = [Receiver(receiver) for receiver in settings.traffic.receivers]
    with display.Display() as screen:
        headroom = computer.warm_up(settings)
        recorder = Recorder(settings)
        try:
            controller = Controller(settings, recorder, workers.in_thread)
            controller.computer.append(headroom)
            screen.watch(controller)
            asyncio.run(loop.fly(settings, controller, receivers, recorder))
        finally:
            recorder.close()
