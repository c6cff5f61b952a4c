import asyncio
from typing import Annotated

import typer

from companion.cli import ConfigOption, ConnectOption, load_config
from companion.config.flight import AppMode


def command(
    config: ConfigOption = None,
    connect: ConnectOption = None,
    mode: Annotated[AppMode | None, typer.Option(help="Instead of flight.mode.")] = None,
) -> None:
    """Watch the traffic and avoid it, until SIGTERM or Ctrl-C."""
    from companion.flight import app, computer, display, link, workers
    from companion.flight.controller import Controller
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
            asyncio.run(app.fly(settings, controller, receivers, recorder))
        finally:
            recorder.close()
