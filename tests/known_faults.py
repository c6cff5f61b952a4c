"""Marks a test of something that the app still gets wrong."""

import pytest


def known_fault(symptom):
    """The test must fail, with an assertion whose message matches `symptom`.

    Any other failure is a real one, and so is a pass: take the mark off with the fault.
    """
    raises = pytest.RaisesExc(AssertionError, match=symptom)
    return pytest.mark.xfail(strict=True, raises=raises, reason=f"known fault: {symptom}")
