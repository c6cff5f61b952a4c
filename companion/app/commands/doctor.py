import asyncio
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer

from companion.app.cli import ConfigOption, ConnectOption, JsonOption, flight_config
from companion.errors import InputError

if TYPE_CHECKING:
    from companion.config import Config
    from companion.doctor.examination import Examination


def command(
    config: ConfigOption = None,
    connect: ConnectOption = None,
    fix: Annotated[
        bool, typer.Option("--fix", help="Set PX4's parameters, after saving the old values.")
    ] = False,
    yes: Annotated[bool, typer.Option("--yes", help="With --fix, do not ask first.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Check the link, the receivers, this computer and PX4's parameters; exit 1 if a check fails.

    Without --fix it changes no parameter. It never changes a mode or a plan.
    """
    from companion.doctor.capacity import capacity
    from companion.doctor.examination import examine
    from companion.doctor.service import service_findings
    from companion.runtime.world import real_world

    if yes and not fix:
        raise InputError("--yes needs --fix")
    settings, doubts = flight_config(config, connect=connect)
    found = asyncio.run(examine(settings, real_world()))
    fixes: dict[str, Any] = {}
    if fix:
        fixes = _fix(settings, found, yes, sys.stderr if as_json else sys.stdout)
        if fixes["backup"]:
            found = asyncio.run(examine(settings, real_world()))
    findings = [*doubts, *found.findings, *service_findings(config, settings), capacity(settings)]
    passed = all(finding.level != "fail" for finding in findings)
    if as_json:
        checks = [{"name": f.name, "level": f.level, "detail": f.detail} for f in findings]
        print(json.dumps({"passed": passed, "checks": checks} | fixes))
    else:
        for finding in findings:
            mark = "ok" if finding.level == "ok" else finding.level.upper()
            print(f"{mark:4}  {finding.name}: {finding.detail}")
        print("Ready." if passed else "Not ready: see the lines marked FAIL.")
        if found.fixable and not fix:
            print(f"With --fix, doctor sets {', '.join(each.name for each in found.fixable)}.")
    fixed = all(change["written"] for change in fixes.get("changes", ()))
    raise typer.Exit(0 if passed and fixed else 1)


def _fix(config: "Config", found: "Examination", yes: bool, out: TextIO) -> dict[str, Any]:
    """Returns the JSON's `changes` and `backup`."""
    from companion.doctor import fix
    from companion.runtime.world import real_world

    changes = [each.change for each in found.fixable]
    backup = None
    written = set[str]()
    for each in found.fixable:
        why = each.detail.partition(": ")[2]
        print(f"{each.name}: {each.change.old:g} -> {each.change.new:g}  ({why})", file=out)
    if found.refusal:
        print(f"Nothing was changed: {found.refusal}.", file=out)
    elif not changes:
        print("No parameter needs changing.", file=out)
    elif not (yes or _agreed(out)):
        print("Nothing was changed. Answer y, or pass --yes.", file=out)
    else:
        backup = str(fix.save_old_values(Path.cwd(), config.flight.system_id, changes))
        print(f"The old values are in {backup}.", file=out, flush=True)
        outcomes = asyncio.run(fix.write(config.flight, changes, real_world()))
        for name, fault in outcomes.items():
            print(f"{name}: {f'NOT SET, {fault}' if fault else 'set and read back'}", file=out)
            if fault is None:
                written.add(name)
    listed = [change._asdict() | {"written": change.name in written} for change in changes]
    return {"changes": listed, "backup": backup}


def _agreed(out: TextIO) -> bool:
    print("Write these to PX4? [y/N] ", end="", file=out, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")
