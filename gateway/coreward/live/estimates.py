"""A copy of the Monitor's memory beside the journal, so that a restart need not learn it again.

It is only a cache. It is written by its own thread, since tens of megabytes would hold up a commit.
"""

import logging
import os
import zipfile
from collections.abc import Sequence
from pathlib import Path

import msgspec
import numpy as np

from coreward import __version__
from coreward.live.engine import Engine
from coreward.monitor import Probe
from coreward.monitor.rules import BITS
from coreward.worker import Worker
from coreward_model.arrays import Floats, Ints
from coreward_model.memory import Memory

FILE_NAME = "estimates.npz"

log = logging.getLogger(__name__)


class _Index(msgspec.Struct):
    made_by: str
    assessed_id: int
    cells: list[str]
    probes: list[Probe]


class Estimates(Worker):
    def __init__(self, folder: Path, journal_id: str) -> None:
        super().__init__("estimates")
        self._path = folder / FILE_NAME
        self._made_by = f"{journal_id} {__version__} {' '.join(BITS)}"
        self._unwritten: list[tuple[_Index, dict[str, Floats]]] = []

    def save(self, engine: Engine, assessed_id: int) -> None:
        monitor, layout = engine.monitor, engine.monitor.layout
        memories = {"cell": monitor.cell_memory, "probe": monitor.probe_memory}
        arrays = {
            f"{owner} {name}": one.copy()
            for owner in memories
            for name, one in memories[owner].arrays.items()
        }
        arrays["board offsets"] = np.append(engine.board.unix_offset_s[: len(layout.rows)], 0.0)
        self._unwritten[:] = [
            (_Index(self._made_by, assessed_id, list(layout.rows), list(layout.probes)), arrays)
        ]
        self.wake()

    def step(self) -> float:
        while self._unwritten:
            index, arrays = self._unwritten.pop()
            packed, partial = (
                np.frombuffer(msgspec.json.encode(index), np.uint8),
                self._path.with_suffix(".partial"),
            )
            try:
                with partial.open("wb") as file:
                    np.savez(file, allow_pickle=False, index=packed, **arrays)
                os.replace(partial, self._path)
            except OSError:  # The journal is on the same disk, and raises the fault.
                partial.unlink(missing_ok=True)
        return 3600.0

    def load(self, engine: Engine, usable_ids: range) -> int | None:
        """Gives the id of the last entry in them, or None if there are none that can be used."""
        try:
            with np.load(self._path, allow_pickle=False) as file:
                index = msgspec.json.decode(file["index"].tobytes(), type=_Index)
                if index.made_by != self._made_by or index.assessed_id not in usable_ids:
                    return None
                arrays = {key: file[key] for key in file}
        except FileNotFoundError:
            return None
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, msgspec.DecodeError):
            log.warning("%s is damaged; estimates will be learned again, and alarms are kept", self._path)
            return None

        def memory(owner: str) -> Memory:
            return Memory(
                {key.removeprefix(owner): one for key, one in arrays.items() if key.startswith(owner)}
            )

        monitor, layout = engine.monitor, engine.monitor.layout
        cells = _sources(index.cells, list(layout.rows))
        monitor.cell_memory = memory("cell ").reordered(cells)
        monitor.probe_memory = memory("probe ").reordered(_sources(index.probes, list(layout.probes)))
        engine.board.unix_offset_s[: len(cells)] = arrays["board offsets"][cells]
        return index.assessed_id


def _sources(old: Sequence[object], new: Sequence[object]) -> Ints:
    """The configuration may have changed, so rows are matched by name."""
    rows = {name: row for row, name in enumerate(old)}
    return np.array([rows.get(name, -1) for name in new], np.intp)
