from types import SimpleNamespace

import pytest

from companion.control.conflict import Conflict


def situation(time, threats=(), manoeuvring=False, closing=False):
    return SimpleNamespace(
        ownship=SimpleNamespace(time=time),
        decision=SimpleNamespace(threats=threats),
        manoeuvring=manoeuvring,
        closing=lambda names: closing and bool(names),
    )


@pytest.mark.parametrize(
    ("threats", "closing", "seconds"),
    [((), False, 1.5), (("a",), False, 3.0), (("a",), True, 20.0)],
    ids=["no threat", "a threat that has passed", "a threat that still closes"],
)
def test_it_is_calm_this_long_after_the_last_manoeuvre(threats, closing, seconds):
    conflict, calm = Conflict(0.0), []
    conflict.note(0.0, situation(0.0, ("a",), manoeuvring=True), engaged=True)
    for now in (seconds - 0.1, seconds + 0.1):
        conflict.note(now, later := situation(now, threats, closing=closing), engaged=True)
        calm.append(conflict.calm(later))
    assert calm == [False, True]
