"""Where the shipped configurations and scenarios are."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A wheel carries a copy of the checkout's config/ inside `sitl`.
CONFIG_DIRECTORY = (
    _PACKAGE / "config" if (_PACKAGE / "config").is_dir() else _PACKAGE.parent / "config"
)
PAPER_CONFIG = CONFIG_DIRECTORY / "paper.toml"
