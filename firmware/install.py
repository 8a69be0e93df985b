"""Run on the board by `coreward node deploy`, once it has copied a new firmware into a side folder.

The old firmware stays until every new file has been checked, so a copy that breaks off does no harm.
"""

import binascii
import hashlib
import json
import os

INCOMING = "incoming"
MANIFEST = "manifest.json"
_FOLDER = 0x4000


def remove(path: str) -> None:
    try:
        is_folder = os.stat(path)[0] & _FOLDER
    except OSError:
        return
    if is_folder:
        for name in os.listdir(path):
            remove(f"{path}/{name}")
        os.rmdir(path)
    else:
        os.remove(path)


def install() -> None:
    with open(f"{INCOMING}/{MANIFEST}", "rb") as file:
        digests = json.loads(file.read().decode())
    for path, digest in digests.items():
        with open(f"{INCOMING}/{path}", "rb") as file:
            if binascii.hexlify(hashlib.sha256(file.read()).digest()).decode() != digest:
                raise ValueError(f"{path} was damaged on its way")
    remove(f"{INCOMING}/{MANIFEST}")
    for name in os.listdir(INCOMING):
        remove(name)
        os.rename(f"{INCOMING}/{name}", name)
    remove(INCOMING)
