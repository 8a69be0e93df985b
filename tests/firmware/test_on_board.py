"""Runs each test in on_board/ on the simulated board, under CPython and under MicroPython."""

import re

import pytest

from tests.firmware.interpreters import INTERPRETERS, ON_BOARD, run_on_board

CASES = [
    f"{file.stem}.{name}"
    for file in sorted(ON_BOARD.glob("*.py"))
    for name in re.findall(r"^def (test_\w+)", file.read_text(encoding="utf-8"), re.MULTILINE)
]


@pytest.mark.parametrize("interpreter", INTERPRETERS)
@pytest.mark.parametrize("case", CASES)
def test_on_board(case, interpreter, tmp_path):
    code = f"import {case.split('.')[0]}; {case}(); print('passed')"
    assert run_on_board(interpreter, code, tmp_path).endswith("passed\n")
