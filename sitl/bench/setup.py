"""Which autopilot the bench flies, where the app runs, and what that rules out."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from companion.config import Config
from companion.errors import InputError
from companion.px4.versions import Version
from sitl.scenarios.scenario import Conditions, Scenario
from sitl.scenarios.steps import AppFault, Goto, Inject, LinkFault, Offboard
from sitl.standin.vehicle import DEFAULT_VERSION

PACKAGE = Path("/opt/px4")  # where PX4's own simulator package is installed
PACKAGE_GUIDE = "https://docs.px4.io/main/en/simulation/px4_sitl_prebuilt_packages.html"


class UnsupportedError(InputError):
    """This set-up cannot do what was asked, though another could."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"cannot fly this scenario here: {reason}")
        self.reason = reason


def is_px4(folder: Path) -> bool:
    return (folder / "bin" / "px4").is_file() and (folder / "etc").is_dir()


def find_px4() -> Path | None:
    """The build that PX4_BUILD names, or else PX4's simulator package if it is installed."""
    if named := os.environ.get("PX4_BUILD"):
        if not is_px4(build := Path(named).expanduser()):
            raise InputError(f"PX4_BUILD is {named}, which has no bin/px4 and etc/ in it")
        return build
    return PACKAGE if is_px4(PACKAGE) else None


@dataclass(frozen=True)
class Setup:
    """With no autopilot chosen, it is the stand-in in real time."""

    out: Path
    px4: Path | None = None
    connect: str | None = None
    fast: bool = False
    config: Config | None = None  # laid over the scenario's config_file
    avoid: bool = True
    remote_app: bool = False
    allow_real: bool = False
    px4_version: str | None = None  # the release that the stand-in plays, such as "1.14"

    def __post_init__(self) -> None:
        if sum(map(bool, (self.px4, self.connect, self.fast))) > 1:
            raise InputError("choose one of --px4, --connect and --fast")
        if self.px4 and not is_px4(self.px4):
            raise InputError(
                f"{self.px4}: no bin/px4 and etc/ in it; name a folder like build/px4_sitl_default"
            )
        if self.remote_app and not self.connect:
            raise InputError("--remote-app needs --connect")
        if self.px4_version is None:
            return
        if self.px4 or self.connect:
            raise InputError("--px4-version is for the stand-in, not for --px4 or --connect")
        if not re.fullmatch(r"v?[1-9]\.\d\d?(\.\d\d?)?", self.px4_version):
            raise InputError(f"--px4-version {self.px4_version}: write it like 1.14")

    @property
    def plays(self) -> Version:
        if self.px4_version is None:
            return DEFAULT_VERSION
        return Version(*map(int, self.px4_version.lstrip("v").split(".")))

    @property
    def autopilot(self) -> str:
        """The word for it in JSON."""
        if self.px4 or self.connect:
            return "px4" if self.px4 else "external"
        return "fast" if self.fast else "stand-in"

    @property
    def description(self) -> str:
        """Which autopilot flies, in words that follow "on"."""
        if self.px4:
            return f"PX4 SITL in {self.px4}"
        if self.connect:
            return f"the external autopilot on {self.connect}"
        return "the stand-in autopilot (not PX4)" + ", fast simulator" * self.fast

    def check_conditions(self, conditions: Conditions) -> None:
        if self.connect and conditions.vehicles:
            raise UnsupportedError("it needs several autopilots")
        if self.connect and conditions.hills:
            raise UnsupportedError(
                "its terrain file is written before the app starts, about the simulators' home"
            )
        if conditions.config or conditions.config_file or conditions.reboot or not self.avoid:
            self.need_local_app("it configures or watches the app's start")
        if conditions.receiver_vias():
            self.need_local_app("its traffic goes straight to the app")

    def check_fault(self, fault: str) -> None:
        if fault in (*get_args(AppFault), *get_args(LinkFault)):
            self.need_local_app("its fault is injected into the app or its link")

    def check_program(self) -> None:
        self.need_local_app("it plays a program on the companion computer")

    def need_local_app(self, because: str) -> None:
        if self.remote_app:
            raise UnsupportedError(f"{because}, which needs the app local")

    def check_scenario(self, scenario: Scenario) -> None:
        """Raises before anything is flown what would otherwise be raised on the way."""
        self.check_conditions(scenario)
        for fault in scenario.faults:
            self.check_fault(fault.type)
        for step in scenario.steps:
            if isinstance(step, Inject):
                self.check_fault(step.fault)
            elif isinstance(step, Offboard) or (isinstance(step, Goto) and step.repeat):
                self.check_program()
