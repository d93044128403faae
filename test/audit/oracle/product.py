"""Calls the built command. Nothing else of strideproof is used."""

import hashlib
import json
import subprocess
import tempfile
from pathlib import Path


class Product:
    def __init__(self, path):
        """`path` is a built checkout, or the script of a command."""
        self.script = path / "dist/cli/main.js" if path.is_dir() else path
        self.parts = [path / "dist", path / "rules", path / "proofs"] if path.is_dir() else []

    def fingerprint(self):
        """Changes with the product and with the oracle, so that no stale result is resumed."""
        files = [file for part in self.parts for file in part.rglob("*") if file.is_file()]
        files += [self.script, *Path(__file__).parent.glob("*.py"), *Path(__file__).parent.glob("*.c")]
        return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()[:12]

    def call(self, kernels):
        with tempfile.TemporaryDirectory() as folder:
            for at, kernel in enumerate(kernels):
                Path(folder, f"{at}.ttir").write_text(kernel.ttir)
                Path(folder, f"{at}.contract.json").write_text(json.dumps(kernel.contract))
            flags = ["--checks", "safety", "--format", "json", "--no-cache", "--jobs", "1"]
            return subprocess.run(["node", self.script, "audit", folder, *flags], capture_output=True, text=True)

    def audit(self, kernels):
        """For each kernel its report, or else the exit status and what the command said."""
        result = self.call(kernels)
        reports = {Path(one["file"]).stem: one for one in json.loads(result.stdout or '{"kernels": []}')["kernels"]}
        if len(kernels) == 1 and not reports:
            return [{"status": result.returncode, "error": result.stderr}]
        return [reports.get(str(at)) or self.audit([kernel])[0] for at, kernel in enumerate(kernels)]
