import os
from pathlib import Path

import pytest
from hypothesis import settings

# Property tests are seeded, and never judged by the clock.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """Real flights, captures and PX4 recordings, which are kept beside the project."""
    path = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not path.is_dir():
        pytest.skip("../shared/data is absent")
    return path


@pytest.fixture(scope="session")
def px4_build():
    if not os.environ.get("PX4_BUILD"):
        pytest.skip("set PX4_BUILD to a PX4 SITL build folder to fly against real PX4")
    return Path(os.environ["PX4_BUILD"])
