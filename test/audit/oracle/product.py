"""Calls the built library's `audit`, many kernels to a process. Nothing else of strideproof is used."""

import hashlib
import json
import resource
import signal
import subprocess
from pathlib import Path

HERE = Path(__file__).parent
START_UP = 3  # Seconds to load the library and its solver


def for_javascript(value):
    """A double would round a large integer, so it travels as a string."""
    if isinstance(value, dict):
        return {key: for_javascript(part) for key, part in value.items()}
    if isinstance(value, list):
        return [for_javascript(part) for part in value]
    return str(value) if isinstance(value, int) and abs(value) >= 2**53 else value


class Product:
    def __init__(self, path, limit):
        """`path` is a built checkout, or a module with the library's exports. `limit` is CPU seconds, or 0 for none."""
        self.module, self.limit = path / "dist/index.js" if path.is_dir() else path, limit
        self.parts = [path / "dist", path / "rules", path / "proofs"] if path.is_dir() else []

    def fingerprint(self):
        """Changes with the product and with the oracle, so that no stale result is resumed."""
        files = [self.module, *HERE.iterdir(), *(file for part in self.parts for file in part.rglob("*"))]
        return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files) if file.is_file())).hexdigest()[:12]

    def audit(self, kernels):
        """For each kernel its report, or a `failure`: "refused", "crashed" or "too slow"."""
        reports = []
        while len(reports) < len(kernels):
            reports += self.audit_until_failure(kernels[len(reports) :])
        return reports

    def audit_until_failure(self, kernels):
        command, spent = ["node", HERE / "driver.js", self.module], START_UP
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as node:
            for kernel in kernels:
                if self.limit:
                    resource.prlimit(node.pid, resource.RLIMIT_CORE, (0, 0))
                    resource.prlimit(node.pid, resource.RLIMIT_CPU, (round(spent + self.limit), resource.RLIM_INFINITY))
                request = {"ttir": kernel.ttir, "contract": for_javascript(kernel.contract)}
                print(json.dumps(request), file=node.stdin, flush=True)
                if not (line := node.stdout.readline()):
                    failure = "too slow" if node.wait() == -signal.SIGXCPU else "crashed"
                    yield {"failure": failure, "message": f"node ended with status {node.returncode}"}
                    return
                answer = json.loads(line)
                spent = max(answer["seconds"], START_UP)
                yield answer["report"]
