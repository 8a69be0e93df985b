"""The topics. docs/interfaces.md describes their payloads."""

import re

ROOT = "coreward/v1"


def alarm_topic(site: str, cell: str) -> str:
    name = cell.removeprefix(f"{site}/") if cell.count("/") >= 2 else cell
    return f"{ROOT}/{site}/alarm/{escaped(name)}"


def gateway_topic(name: str) -> str:
    return f"{ROOT}/gateways/{escaped(name).replace('/', '%2F')}"


def escaped(name: str) -> str:
    """A broker hangs up on wildcards and on characters that do not print, so those are percent-encoded."""
    if name.isprintable() and not re.search("[+#%]", name):
        return name
    return "".join(
        c if c.isprintable() and c not in "+#%" else "".join(f"%{byte:02X}" for byte in c.encode())
        for c in name
    )
