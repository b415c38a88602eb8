"""The commands of an installation, read from the files that state them, so that those are what is tested."""

import json
import re
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parent.parent


def dockerfile(instruction: str) -> list[str]:
    return re.findall(rf"^{instruction} (.*)$", (ROOT / "Dockerfile").read_text(), re.MULTILINE)


def services() -> dict[str, list[str]]:
    """The command of each service that runs the portal's image."""
    listed = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]
    default = json.loads(dockerfile("CMD")[-1])
    return {name: service.get("command", default) for name, service in listed.items() if "build" in service}


def runbook(program: str) -> str:
    """The runbook's line of shell that begins with this program."""
    (line,) = re.findall(rf"^ *({program} .*)$", (ROOT / "docs/runbook.md").read_text(), re.MULTILINE)
    return str(line)
