"""The autopilots that the bench can fly, each with a link for the ground and one for the app."""

import json
import os
import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Protocol

from companion.errors import InputError
from companion.px4 import protocol
from companion.px4.message import Message
from companion.px4.protocol import Command, Commands
from companion.runtime.address import LOOPBACK
from sitl.bench.ports import Port
from sitl.bench.processes import end
from sitl.scenarios.airframes import Airframe
from sitl.simulation.earth import Frame
from sitl.standin.autopilot import GROUND, ONBOARD

GROUND_STATION = (255, 190)  # the bench's system and component id
ONBOARD_PORT = 14540  # plus the instance, in PX4's start-up
GROUND_PORT = 18570  # likewise
INSTANCES = 10
MODELS: dict[Airframe, str] = {
    "multicopter": "sihsim_quadx",
    "vtol": "sihsim_standard_vtol",
    "plane": "sihsim_airplane",
}
# As PX4 ships it, the simulated plane cannot reach its own trim airspeed. This one flies at 20 m/s.
TUNING: dict[Airframe, dict[str, float]] = {
    "plane": {
        "FW_AIRSPD_MAX": 26.0,
        "FW_AIRSPD_MIN": 14.0,
        "FW_AIRSPD_TRIM": 20.0,
        "FW_THR_TRIM": 0.75,
        "SIH_F_T_MAX": 9.0,  # the thrust from v1.18, which older releases pass over
        "SIH_KDV": 0.05,
        "SIH_T_MAX": 9.0,
    },
}


class Autopilot(Protocol):
    system: int

    def send(self, link: str, message: Message) -> None: ...

    def receive(self, link: str, now: float) -> list[Message]: ...

    def reboot(self) -> None: ...

    def close(self) -> None: ...


class Px4:
    """Launches a SITL build or package that the user has, with PX4's own SIH simulator."""

    def __init__(
        self,
        build: Path,
        home: Frame,
        out: Path,
        parameters: Mapping[str, float] | None = None,
        airframe: Airframe = "multicopter",
    ) -> None:
        """`parameters` are set before its drivers start."""
        self._build = build.resolve()
        self._home = home
        self._model = MODELS[airframe]
        # The instance's onboard port doubles as the lock on that instance.
        for self._instance in range(INSTANCES):
            try:
                Port(f"udpin://{LOOPBACK}:{GROUND_PORT + self._instance}").close()
                onboard = Port(f"udpin://{LOOPBACK}:{ONBOARD_PORT + self._instance}")
                break
            except InputError:
                continue
        else:
            raise InputError(f"the ports of all {INSTANCES} PX4 instances are in use")
        self.system = self._instance + 1
        self._ports = {
            ONBOARD: onboard,
            GROUND: Port(f"udpout://{LOOPBACK}:{GROUND_PORT + self._instance}"),
        }
        self._folder = out.resolve() / f"px4-{self.system}"
        shutil.rmtree(self._folder, ignore_errors=True)  # it would start from old parameters
        self._folder.mkdir(parents=True)
        self._process = self._launch({**TUNING.get(airframe, {}), **(parameters or {})})

    def send(self, link: str, message: Message) -> None:
        self._ports[link].send(message)

    def receive(self, link: str, now: float) -> list[Message]:
        if self._process.poll() is not None:
            raise InputError(
                f"PX4 exited with code {self._process.returncode}; see {self._folder}/console.txt"
            )
        return self._ports[link].receive()

    def reboot(self) -> None:
        end(self._process)
        self._process = self._launch({})  # it has saved its parameters

    def close(self) -> None:
        end(self._process)
        for port in self._ports.values():
            port.close()

    def _environment(self, parameters: Mapping[str, float]) -> dict[str, str]:
        """Returns the variables that put the vehicle at its home, and set those parameters."""
        home = self._home
        if not _has_integer_home(self._build):
            return {f"PX4_PARAM_{name}": str(value) for name, value in parameters.items()} | {
                "PX4_HOME_LAT": f"{home.latitude:.7f}",
                "PX4_HOME_LON": f"{home.longitude:.7f}",
                "PX4_HOME_ALT": f"{home.altitude:.1f}",
            }
        # These builds have no variables for the rest, but run this file if it is on the PATH.
        settings = {"SIH_LOC_H0": round(home.altitude, 1), **parameters}
        lines = (f"param set {name} {value}\n" for name, value in settings.items())
        (self._folder / "px4-rc.params").write_text("".join(lines))
        return {
            "PX4_HOME_LAT": str(round(home.latitude * 1e7)),
            "PX4_HOME_LON": str(round(home.longitude * 1e7)),
            "PATH": os.pathsep.join((str(self._folder), *os.get_exec_path())),
        }

    def _launch(self, parameters: Mapping[str, float]) -> subprocess.Popen[bytes]:
        simulator = {"PX4_SIM_MODEL": self._model, "PX4_SIMULATOR": "sihsim"}
        environment = os.environ | simulator | self._environment(parameters)
        environment.pop("PX4_SIM_SPEED_FACTOR", None)  # the intruders and the app keep real time
        arguments = [
            self._build / "bin" / "px4",
            "-d",
            "-i",
            self._instance,
            "-w",
            self._folder,
            self._build / "etc",
        ]
        with (self._folder / "console.txt").open("ab") as console:
            return subprocess.Popen(
                list(map(str, arguments)),
                stdin=subprocess.DEVNULL,
                stdout=console,
                stderr=subprocess.STDOUT,
                env=environment,
                start_new_session=True,
            )


def _has_integer_home(build: Path) -> bool:
    """Up to v1.15, the simulator takes its latitude and longitude in units of 1e-7 degrees."""
    try:
        listed = json.loads((build / "parameters.json").read_bytes())["parameters"]
    except (OSError, ValueError, KeyError):
        return False
    return any(each["name"] == "SIH_LOC_LAT0" and each["type"] == "Int32" for each in listed)


class External:
    """One that is already running. The bench and the app share its one link."""

    def __init__(
        self, url: str, system: int, app_component: int = protocol.COMPANION_COMPONENT
    ) -> None:
        self._app_component = app_component
        self.system = system
        self._port = Port(url)
        self._inboxes: dict[str, list[Message]] = {GROUND: [], ONBOARD: []}

    def send(self, link: str, message: Message) -> None:
        self._port.send(message)
        if not message.fields.get("target_system"):
            self._inboxes[ONBOARD if link == GROUND else GROUND].append(message)

    def receive(self, link: str, now: float) -> list[Message]:
        for message in self._port.receive():
            for_ground = message.fields.get("target_system") == GROUND_STATION[0]
            for_app = message.fields.get("target_component") == self._app_component
            for each, wanted in ((GROUND, not for_app), (ONBOARD, not for_ground)):
                self._inboxes[each] += [message] * wanted
        messages = self._inboxes[link]
        self._inboxes[link] = []
        return messages

    def reboot(self) -> None:
        order = Commands(self.system).command(Command.REBOOT, 1)
        self._port.send(Message(order.name, order.fields, *GROUND_STATION))

    def close(self) -> None:
        self._port.close()
