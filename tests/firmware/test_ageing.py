"""A long run on the MicroPython interpreter."""

import json

from coreward.nodes.build import build
from tests.firmware.interpreters import run_on_board


def test_100_000_samples_on_a_capped_heap_show_no_growth(tmp_path):
    build({}, tmp_path / "flash")  # Compiled, as on a board.
    # The threshold keeps the compiling of the rig from scattering it over the heap.
    code = "import gc; gc.threshold(4096); import soak; gc.threshold(-1); soak.soak(100)"
    output = run_on_board("micropython", code, tmp_path / "flash", heap="256k")
    result = json.loads(output.splitlines()[-1])
    print(result)
    assert result["frames"] >= 100_000
    assert result["resets"] == []
    assert result["times_with_room_for_tls"] == 100
    used_bytes = result["used_bytes"]
    assert max(used_bytes[-10:]) <= max(used_bytes[:10]) + 256  # Less than one block in 10,000 samples.
