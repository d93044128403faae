"""Judges `strideproof audit` on generated kernels. Exits 1 if it disagrees with any verdict. See docs/testing.md."""

import argparse
import json
import shutil
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

from faults import BOUNDS, DIVISION, HINT, OVERFLOW, RACE
from generate import generate
from judge import Disagreement, Judge, judge_failure
from kernels import Kernel
from native import Native
from product import Product

VERDICTS = ["proved", "refuted", "unknown", "skipped"]
CHECKS = [OVERFLOW, DIVISION, BOUNDS, RACE, HINT]


def read_options():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("folders", nargs="*", type=Path, help="saved kernels to judge, in place of seeds")
    add("--seeds", default="0:100", type=lambda text: range(*map(int, text.split(":"))), metavar="FIRST:END")
    add("--product", default=Path(__file__).resolve().parents[3], type=Path, help="a built checkout")
    add("--audit-seconds", default=2, type=int, help="the CPU time after which a kernel is left out; 0 for no limit")
    add("--out", default=Path("build/oracle"), type=Path, help="for the results so far, and each disagreement")
    add("--no-unsigned-key", action="store_true", help='write no "unsigned" in contracts, for release 0.1.0')
    add("--llvm-every", default=10, type=int, metavar="N", help="check the loops of one kernel in N against LLVM")
    add("--llvm-seconds", default=0.3, type=float, help="how long the LLVM IR may run")
    add("--batch", default=200, type=int, help="kernels for each process of the product")
    add("--json", action="store_true", help="print the summary as JSON")
    return parser.parse_args()


def judge(name, at, kernel, report, native, options):
    if "failure" in report:
        counts, found = {f"kernels {report['failure']}": 1}, judge_failure(kernel, report, at)
    else:
        one = Judge(kernel, report, at)
        counts, found = one.counts, one.disagreements(native, checks_loops=at % options.llvm_every == 0)
    folder = options.out / name
    is_input = folder.resolve() in [given.resolve() for given in options.folders]
    if found:
        kernel.save(folder)
        (folder / "why.txt").write_text("".join(f"{title_of(one)}\n{one.why}\n\n" for one in found))
    elif not is_input:
        shutil.rmtree(folder, ignore_errors=True)
    return {"name": name, "counts": counts, "found": sorted(set(map(title_of, found)))}


def title_of(disagreement: Disagreement):
    return disagreement.kind + (f" ({', '.join(disagreement.corners)})" if disagreement.corners else "")


def is_slow(result):
    return "kernels too slow" in result["counts"]


def judge_seeds(product, native, options):
    """Each result is logged as it comes. A logged seed is done, unless it was too slow and there is now no limit."""
    log = options.out / f"results-{product.fingerprint()}{'-signed' * options.no_unsigned_key}.jsonl"
    lines = log.read_text().splitlines(keepends=True) if log.exists() else []
    lines = [line for line in lines if line.endswith("\n")]
    log.write_text("".join(lines))
    results = {result["name"]: result for result in map(json.loads, lines)}
    done = {name for name, result in results.items() if options.audit_seconds or not is_slow(result)}
    remaining = [seed for seed in options.seeds if str(seed) not in done]
    for start in range(0, len(remaining), options.batch):
        seeds = remaining[start : start + options.batch]
        kernels = [generate(seed, not options.no_unsigned_key) for seed in seeds]
        for seed, kernel, report in zip(seeds, kernels, product.audit(kernels)):
            try:
                results[str(seed)] = judge(str(seed), seed, kernel, report, native, options)
            except Exception:
                print(f"The oracle failed on seed {seed}:\n{kernel.source}{kernel.contract}", file=sys.stderr)
                raise
            with log.open("a") as file:
                print(json.dumps(results[str(seed)]), file=file)
        print(f"judged up to seed {seeds[-1]}", file=sys.stderr)
    return [results[str(seed)] for seed in options.seeds]


def judge_folders(product, native, options):
    kernels = [Kernel.load(folder) for folder in options.folders]
    return [
        judge(folder.resolve().name, 0, kernel, report, native, options)
        for folder, kernel, report in zip(options.folders, kernels, product.audit(kernels))
    ]


def print_summary(counts, found, out):
    print(f"{'':18}" + "".join(f"{verdict:>9}" for verdict in VERDICTS))
    for check in CHECKS:
        print(f"{check:18}" + "".join(f"{counts.pop(f'{check} {verdict}', 0):9}" for verdict in VERDICTS))
    print("\n" + "".join(f"{count:8} {name}\n" for name, count in sorted(counts.items())))
    print(f"{len(set().union(*found.values()))} kernels with a disagreement, in {out}")
    for title, names in sorted(found.items()):
        print(f"{len(names):8} {title}: {' '.join(names[:6])}")


def main():
    options = read_options()
    product = Product(options.product, 0 if options.folders else options.audit_seconds)
    if not product.module.is_file():
        sys.exit(f"error: there is no {product.module}: run `npm run build`, or give --product")
    options.out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        native = Native(Path(scratch), options.llvm_seconds)
        results = (judge_folders if options.folders else judge_seeds)(product, native, options)
    counts, found = Counter(kernels=len(results)), defaultdict(list)
    for result in results:
        counts.update(result["counts"])
        for title in result["found"]:
            found[title].append(result["name"])
    if options.json:
        print(json.dumps({"counts": counts, "disagreements": found}))
    else:
        print_summary(counts, found, options.out)
    sys.exit(1 if found else 0)


if __name__ == "__main__":
    main()
