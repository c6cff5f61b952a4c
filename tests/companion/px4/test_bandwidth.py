import pytest

from companion import Config
from tests.helpers import Rig


@pytest.mark.parametrize(
    ("flight", "cause"),
    [
        ({"connect": "serial:///dev/null:19200"}, "19200 baud is too slow"),
        ({"connect": "serial:///dev/null:57600", "trim_streams": False}, "57600 baud cannot carry"),
        ({"connect": "serial:///dev/null:57600"}, "MAV_n_RATE to 0"),
        ({}, "raise its baud rate"),
    ],
)
def test_a_slow_position_is_traced_to_the_line(flight, cause):
    rig = Rig(Config(flight=flight))
    rig.passes = lambda m: m.name != "GLOBAL_POSITION_INT" or m["time_boot_ms"] % 400 < 50
    (finding,) = (f for f in rig.run(8.0).status.findings if f.name == "telemetry rate")
    assert finding.level == "fail"
    assert cause in finding.detail
    assert "GNSS" not in finding.detail
