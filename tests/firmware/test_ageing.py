"""A long run on the MicroPython interpreter."""

import json

from tests.firmware.interpreters import run_on_board


def test_100_000_samples_on_a_capped_heap_show_no_growth(tmp_path):
    output = run_on_board("micropython", "import soak; soak.soak(100)", tmp_path, heap="256k")
    result = json.loads(output.splitlines()[-1])
    print(result)
    assert result["frames"] >= 100_000
    assert result["resets"] == []
    used_bytes = result["used_bytes"]
    assert max(used_bytes[-10:]) <= max(used_bytes[:10]) + 256  # Less than one block in 10,000 samples.
