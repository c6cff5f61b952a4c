import contextlib

import pytest

from companion.runtime import live
from tests.companion.page.serving import Served


@pytest.fixture
def serve(monkeypatch):
    """Starts a rig with a page, given its settings."""
    monkeypatch.setattr(live, "UPDATE_INTERVAL", 0.0)
    monkeypatch.setattr(live, "RESTART_INTERVAL", 0.1)
    with contextlib.ExitStack() as stack:
        yield lambda **tables: stack.enter_context(contextlib.closing(Served(tables))).started()
