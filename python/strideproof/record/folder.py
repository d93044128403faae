"""Saves kernels and contracts."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any, TextIO


class Folder:
    """The output directory. Equal kernels and equal launches are saved once."""

    def __init__(self, path: Path, events: TextIO) -> None:
        self.path = path
        self.events = events
        self.stems: dict[str, str] = {}
        self.contracts: dict[str, set[str]] = {}

    def save_kernel(self, name: str, ttir: str) -> str:
        if ttir not in self.stems:
            # Names that differ only in case are one file on some systems.
            taken = {stem.casefold() for stem in self.contracts}
            candidates = (f"{name[:150]}-{n}" if n > 1 else name[:150] for n in range(1, len(taken) + 2))
            stem = next(stem for stem in candidates if stem.casefold() not in taken)
            # An earlier capture's launches may not suit the new kernel.
            for stale in self.path.glob(f"{stem}.*.contract.json"):
                if stale.name.split(".")[1].isdigit():
                    stale.unlink()
            self.stems[ttir], self.contracts[stem] = stem, set()
            self.write("kernel", f"{stem}.ttir", ttir)
        return self.stems[ttir]

    def save_launch(self, stem: str, contract: dict[str, Any]) -> None:
        text = json.dumps(contract, indent=2) + "\n"
        if text not in self.contracts[stem]:
            self.contracts[stem].add(text)
            self.write("launch", f"{stem}.{len(self.contracts[stem])}.contract.json", text)

    def write(self, event: str, name: str, text: str) -> None:
        draft = self.path / f".{name}.{os.getpid()}"
        try:
            draft.write_text(text, encoding="utf-8", errors="backslashreplace")
            draft.replace(self.path / name)
        finally:
            draft.unlink(missing_ok=True)
        print(event, name, file=self.events)
