"""For `doctor`: can the installed service read the files that its configuration names?

`doctor` runs as whoever calls it, and the service as a user of its own, with its own /tmp.
"""

import grp
import os
import pwd
import stat
from collections.abc import Iterator
from pathlib import Path

from companion.config import Config
from companion.config.planning import FLAT_TERRAIN
from companion.files import read_toml
from companion.finding import Finding, judged

# as in config/npvo.service
USER = "npvo"
CONFIGURATION = Path("/etc/npvo/npvo.toml")
PRIVATE_FOLDERS = (Path("/tmp"), Path("/var/tmp"))


def service_findings(path: Path | None, config: Config) -> Iterator[Finding]:
    """There is none unless `path` is the service's own configuration."""
    if path is None or path.resolve() != CONFIGURATION.resolve():
        return
    try:
        user = pwd.getpwnam(USER)
    except KeyError:
        return
    names = {config.airspace.terrain, config.prediction.weights} - {None, FLAT_TERRAIN}
    files = [path, *sorted(Path(str(name)) for name in names)]
    faults = [fault for file in files if (fault := _fault(file.resolve(), user))]
    written = Config.parse(read_toml(path), path)  # in `config`, a ~ has become the caller's home
    for name in filter(None, (written.airspace.terrain, written.prediction.weights)):
        faults += [f"to the service, the ~ in {name} is {user.pw_dir}"] * name.startswith("~")
    advice = f"the service would not start; put it in {user.pw_dir}, and name it in full"
    found = "; ".join(faults) or f"the user {USER} can read every file that is named"
    yield judged("service", found, advice, fail=bool(faults))


def _fault(path: Path, user: pwd.struct_passwd) -> str | None:
    if any(path.is_relative_to(folder) for folder in PRIVATE_FOLDERS):
        return f"{path} is in a temporary folder, which the service does not see"
    needs = [(folder, stat.S_IXOTH) for folder in reversed(path.parents)]
    needs.append((path, stat.S_IROTH | stat.S_IXOTH * path.is_dir()))
    if path.is_dir():
        from companion.ground.elevation import tile_files  # rasterio is an extra

        needs += [(file, stat.S_IROTH) for file in tile_files(path)]
    groups = {user.pw_gid, *(each.gr_gid for each in grp.getgrall() if USER in each.gr_mem)}
    for place, rights in needs:
        state = place.stat()
        shift = 6 if state.st_uid == user.pw_uid else 3 if state.st_gid in groups else 0
        if state.st_mode >> shift & rights != rights and not _has_access_list(place):
            return f"the user {USER} may not read {place}"
    return None


def _has_access_list(path: Path) -> bool:
    """Such a list may allow what the mode does not."""
    try:
        return "system.posix_acl_access" in os.listxattr(path)
    except OSError:
        return False
