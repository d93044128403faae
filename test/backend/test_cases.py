"""The project's own cases, from their TTIR."""

import json
import re
from pathlib import Path

import pytest
import torch
import triton

CASES = Path(__file__).resolve().parents[1] / "cases"
TYPES = {"f32": torch.float32, "i32": torch.int32, "i64": torch.int64}


def run(file, launch):
    """Gives the buffers, by name."""
    header = next(line for line in file.read_text().splitlines() if "tt.func public" in line)
    buffers, arguments = {}, []
    for name, kind in re.findall(r"%(\w+): ([^\s,)]+)", header):
        if name in launch["buffers"]:
            buffers[name] = torch.tensor(launch["buffers"][name]["data"], dtype=TYPES[kind[len("!tt.ptr<") : -1]])
        arguments.append(buffers[name] if name in buffers else launch["args"][name])
    triton.compile(str(file))[(*launch["grid"], 1, 1)[:3]](*arguments)
    return buffers


@pytest.mark.parametrize("file", sorted(CASES.glob("run/*.ttir")), ids=lambda file: file.stem)
def test_launches_give_the_expected_buffers(file):
    cases = json.loads(file.with_suffix(".launches.json").read_text())
    assert cases
    for case in cases:
        buffers = run(file, case["launch"])
        for name, expected in case["expected"].items():
            wanted = torch.tensor(expected, dtype=buffers[name].dtype)
            torch.testing.assert_close(buffers[name], wanted, rtol=1e-5, atol=1e-5)
