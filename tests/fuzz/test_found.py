"""Awkward inputs, and any that the fuzzer saves. Each must give a result or a message."""

from pathlib import Path

import pytest

from tests.fuzz.targets import TARGETS

FOUND = sorted((Path(__file__).parent / "found").iterdir())


@pytest.mark.parametrize("path", FOUND, ids=lambda path: path.name[:18])
def test_no_unexpected_exception(path):
    assert TARGETS[path.name.split("-")[0]](path.read_bytes()) is None
