"""Builds the wheel: the checkout's top-level modules move under one name, `quarantine_lab`."""

import re
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_PARTS = ("app.py", "cli.py", "assets", "components", "models", "server", "simulation")
_IMPORT = re.compile(rb"^(\s*from )(?=(?:cli|components|models|server|simulation)\b)", re.MULTILINE)


class OneName(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.folder = tempfile.TemporaryDirectory()
        root, package = Path(self.root), Path(self.folder.name)
        targets = {
            path: package / path.relative_to(root)
            for part in _PARTS
            for path in (root / part, *(root / part).rglob("*"))
        }
        targets[root / "quarantine_lab.py"] = package / "__init__.py"
        for path, target in targets.items():
            if path.is_file() and "__pycache__" not in path.parts:
                target.parent.mkdir(parents=True, exist_ok=True)
                data = path.read_bytes()
                target.write_bytes(
                    _IMPORT.sub(rb"\1quarantine_lab.", data) if path.suffix == ".py" else data
                )
        build_data["force_include"][str(package)] = "quarantine_lab"

    def finalize(self, *_: object) -> None:
        self.folder.cleanup()
