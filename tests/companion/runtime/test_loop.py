"""The loop that flies, in the fast bench's time."""

from companion import Config
from companion.px4.protocol import Commands
from companion.px4.setpoints import SETPOINTS
from sitl.bench.apps import InProcessApp
from tests.helpers import exchange, hovering_stand_in

GOAL = {"mode": "navigate", "goals": [(900.0, 0.0, -60.0)]}


async def sent_in(app, autopilot, steps, **more):
    sent = []
    for step in steps:
        sent += [(step, message) for message in await exchange(app, autopilot, step, **more)]
    return sent


async def test_a_tick_that_hangs_stops_the_setpoints_and_sends_none_when_it_ends():
    app, autopilot = InProcessApp(Config(flight=GOAL)), hovering_stand_in()
    await sent_in(app, autopilot, range(1, 200))
    app.suffer("hang", 0.6)
    sent = await sent_in(app, autopilot, range(200, 230))
    app.close()
    steps = [step for step, message in sent if message.name in SETPOINTS]
    # The tick of step 200 ends 0.6 s late. The next one has fresh news.
    assert 212 < steps[0] < 218
    assert steps[-5:] == list(range(225, 230))


async def test_a_programs_setpoints_pass_while_a_tick_hangs():
    config = Config(flight={"mode": "filter", "serve": "udpout://127.0.0.1:1"})
    app, autopilot = InProcessApp(config), hovering_stand_in()
    await sent_in(app, autopilot, range(1, 100))
    app.suffer("hang", 5.0)
    program = [Commands(1).setpoint((1.0, 0.0, 0.0))]
    sent = await sent_in(app, autopilot, range(100, 160), program=program)
    app.close()
    assert [step for step, message in sent if message.name in SETPOINTS] == list(range(100, 160))
    assert "NPVO app stalled: offboard not protected" in [m.fields.get("text") for _, m in sent]
