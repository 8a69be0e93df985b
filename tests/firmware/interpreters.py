"""The two interpreters that the firmware runs on in tests."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from coreward.resources import bundled
from tests.servers import need

ON_BOARD = Path(__file__).parent / "on_board"
INTERPRETERS = ("cpython", "micropython")


def command(interpreter):
    if interpreter == "cpython":
        return [sys.executable, "-S"]
    return [shutil.which("micropython", path=sysconfig.get_path("scripts")) or need("micropython")]


def environment():
    folders = [str(bundled("firmware")), str(ON_BOARD)]
    return {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(folders),
        "MICROPYPATH": ":".join([*folders, ".frozen"]),
    }


def run_on_board(interpreter, code, flash, heap="6m"):
    """Run `code` in a process of its own, since the simulated board replaces `time` and `socket`."""
    options = ("-X", f"heapsize={heap}") if interpreter == "micropython" else ()
    done = subprocess.run(
        [*command(interpreter), *options, "-c", code],
        cwd=flash,
        env=environment(),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout
