from types import SimpleNamespace

import pytest

from companion.control.speed import SpeedWatch
from companion.px4.forms import Handling


@pytest.mark.parametrize(
    ("times", "believed"),
    [([0.1 * n for n in range(30)], 4.0), ([0.0, 0.1, 18.0, 18.1], 8.0)],
    ids=["held for 3 s", "the same before and after a takeover"],
)
def test_a_speed_is_believed_only_if_it_was_watched_all_the_while(times, believed):
    watch = SpeedWatch()
    for time in times:
        watch.watch(
            SimpleNamespace(time=time, pace=(4.0, 0.0, 0.0), handling=Handling(2.0)), planned=8.0
        )
    assert watch.speed_for(8.0) == believed
