"""Times the Triton back end. `npm run bench -- backend` runs this; docs/measurements.md gives the method."""

import math
import os
import subprocess
import sys
import tempfile
import time
import timeit

import torch
import triton
import workloads
from triton.backends.compiler import GPUTarget
from triton.compiler import ASTSource

ROUNDS = 12
EIGHT = workloads.GROUPS["the eight launches"]


def best_times(*sides):
    best = [math.inf] * len(sides)
    for _ in range(ROUNDS):
        for at, side in enumerate(sides):
            time.sleep(0.05)  # Lets the other side's threads stop spinning.
            best[at] = min(best[at], *timeit.repeat(side, number=1, repeat=7))
    return best


def row(*cells):
    print("|", " | ".join(f"{cell:.2f}" if isinstance(cell, float) else cell for cell in cells), "|", flush=True)


def table(heads, measure, groups=workloads.GROUPS):
    row("Launch", *heads)
    for group, members in groups.items():
        rows = []
        for workload in members:
            torch.manual_seed(80)
            rows.append(measure(workload))
            row(workload.__name__, *rows[-1])
        row(f"Geometric mean of {group}", *(math.prod(column) ** (1 / len(rows)) for column in zip(*rows)))


def against_torch():
    def measure(workload):
        launch, output, reference = workload()
        launch()
        tolerance = 1e-3 if output.dtype == torch.float32 else 5e-2
        torch.testing.assert_close(output, reference().view(output.shape), atol=tolerance, rtol=tolerance)
        figures = []
        for threads in 1, 2:
            torch.set_num_threads(threads)
            ours, theirs = best_times(launch, reference)
            figures += [theirs * 1000, ours / theirs]
        return figures

    table(["PyTorch, 1 thread, ms", "Ours over it", "PyTorch, 2 threads, ms", "Ours over it"], measure)


def torch_compile():
    def measure(workload):
        reference = workload()[2]
        compiled = torch.compile(reference)
        compiled()
        theirs, eager = best_times(compiled, reference)
        return [theirs / eager]

    torch.set_num_threads(1)
    table(["torch.compile over PyTorch, 1 thread"], measure)


def interpreter():
    if not os.environ.get("TRITON_INTERPRET"):
        subprocess.run(
            [sys.executable, __file__, "interpreter"], env={**os.environ, "TRITON_INTERPRET": "1"}, check=True
        )
        return

    def measure(workload):
        launch, _, reference = workload()
        return [timeit.timeit(launch, number=1, timer=time.process_time) / best_times(reference)[0]]

    torch.set_num_threads(1)
    table(["Triton's interpreter over PyTorch, 1 thread"], measure, {"the eight launches": EIGHT})


def launch_cost():
    x, y, out = (torch.ones(16) for _ in range(3))
    add, calls = workloads.kernels.vector_add, 50
    compiled = add[(1,)](x, y, out, 16, 16)
    real = compiled._run

    def timed(run, call):
        compiled._run = run
        return timeit.timeit(call, number=calls) / calls * 1e6

    sides = [(real, lambda: add[(1,)](x, y, out, 16, 16)), (lambda *_: None, lambda: add[(1,)](x, y, out, 16, 16))]
    sides.append((real, lambda: torch.add(x, y)))
    whole, dispatch, theirs = map(min, zip(*([timed(*side) for side in sides] for _ in range(1000))))
    print(f"A tiny launch: {whole:.2f} us, of which Triton's dispatch {dispatch:.2f} us; torch.add {theirs:.2f} us")
    print(f"Beyond the dispatch, over torch.add: {(whole - dispatch) / theirs:.2f}")


def compile_time():
    def seconds(source, target):
        with tempfile.TemporaryDirectory() as folder, triton.knobs.cache.scope():
            triton.knobs.cache.dir = folder
            return timeit.timeit(lambda: triton.compile(source, target=target), number=1)

    def measure(workload):
        built = workload()[0]()
        source = ASTSource(built.src.fn, built.src.signature, built.src.constants, built.src.attrs)
        targets = [built.metadata.target, GPUTarget("cuda", 90, 32)]
        ours, theirs = map(min, zip(*([seconds(source, target) for target in targets] for _ in range(3))))
        return [ours * 1000, theirs * 1000, ours / theirs]

    table(["Compiled here, ms", "For an H100, ms", "Ratio"], measure, {"the eight launches": EIGHT})


PARTS = {part.__name__: part for part in [against_torch, launch_cost, compile_time, torch_compile, interpreter]}
for name in sys.argv[1:] or PARTS:
    PARTS[name]()
