"""Lets a script see single messages on the autopilot's links, which the bench's API does not."""

from sitl.standin.autopilot import GROUND, ONBOARD


def listen(bench, name, link=GROUND):
    """Returns a list to which each such message on that link is added from now on."""
    autopilot = bench._stage.own.autopilot
    receive = autopilot.receive
    heard = []

    def receive_and_note(asked, now):
        messages = receive(asked, now)
        if asked == link:
            heard.extend(message for message in messages if message.name == name)
        return messages

    autopilot.receive = receive_and_note
    return heard


def listen_onboard(bench, name):
    return listen(bench, name, ONBOARD)
