"""Saves kernels and contracts."""

from __future__ import annotations

import contextlib
import errno
import json
import os
from collections.abc import Sequence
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
            stale = [path for path in self.path.glob(f"{stem}.*.contract.json") if path.name.split(".")[1].isdigit()]
            self.write("kernel", f"{stem}.ttir", ttir, stale)
            self.stems[ttir], self.contracts[stem] = stem, set()
        return self.stems[ttir]

    def save_launch(self, stem: str, contract: dict[str, Any]) -> None:
        text = json.dumps(contract, indent=2) + "\n"
        if text not in self.contracts[stem]:
            self.contracts[stem].add(text)
            self.write("launch", f"{stem}.{len(self.contracts[stem])}.contract.json", text)

    def write(self, event: str, name: str, text: str, stale: Sequence[Path] = ()) -> None:
        """Nothing is replaced or removed until the new file is whole. A file that cannot be written ends the script."""
        draft = self.path / f".{name}.{os.getpid()}"
        try:
            with draft.open("w", encoding="utf-8", errors="backslashreplace") as file:
                file.write(text)
            for path in stale:
                path.unlink(missing_ok=True)
            draft.replace(self.path / name)
        except OSError as error:
            hint = " (see ulimit -f)" if error.errno == errno.EFBIG else ""
            # The event fails the capture even if the script catches the exit.
            print("unwritable", f"{self.path / name}: {(error.strerror or str(error)).lower()}{hint}", file=self.events)
            raise SystemExit(2) from None
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()
        print(event, name, file=self.events)
