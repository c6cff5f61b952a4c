import asyncio
import json
from dataclasses import asdict

import typer

from companion.app.cli import ConfigOption, ConnectOption, JsonOption, load_config


def command(
    config: ConfigOption = None, connect: ConnectOption = None, as_json: JsonOption = False
) -> None:
    """Check the link, the receivers, this computer and PX4's parameters; exit 1 if a check fails.

    It changes no parameter, mode or plan.
    """
    from companion.app.doctor import examine

    findings = asyncio.run(examine(load_config(config, connect=connect)))
    passed = all(finding.level != "fail" for finding in findings)
    if as_json:
        print(json.dumps({"passed": passed, "checks": [asdict(finding) for finding in findings]}))
    else:
        for finding in findings:
            mark = "ok" if finding.level == "ok" else finding.level.upper()
            print(f"{mark:4}  {finding.name}: {finding.detail}")
        print("Ready." if passed else "Not ready: see the lines marked FAIL.")
    raise typer.Exit(0 if passed else 1)
