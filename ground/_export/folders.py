"""An export's folder. Its manifest says how it was made, and which files are the export's."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ground._errors import ScenarioError
from ground._export.options import Options
from onboard import Bank
from onboard._files import write_atomically

_MANIFEST = "build/export.json"
_ON_A_BOARD = ("main.c", "board.c", "board.h", "mps2.ld", "Makefile")
BELOW = (
    *("build/CMakeLists.txt", "build/Makefile", "examples/plant.h", "examples/host/main.c"),
    *(f"examples/cortex-m7/{name}" for name in _ON_A_BOARD),
)


def _manifest(folder: Path) -> dict[str, Any] | None:
    try:
        found = json.loads((folder / _MANIFEST).read_bytes())
        files = [name for name in found["files"] if name in BELOW or _is_source(name)]
        return {"digest": found["digest"], "options": Options(**found["options"]), "files": files}
    except (OSError, ValueError, LookupError, TypeError):
        return None


def _is_source(name: str) -> bool:
    return Path(name).name == name and name.endswith((".c", ".h"))


def options_of(folder: Path, bank: Bank) -> Options:
    manifest = _manifest(folder)
    if manifest is None:
        raise ScenarioError(f"{folder} holds no export; make one with `safehop export BANK -o DIR`")
    if manifest["digest"] != bank.digest:
        raise ScenarioError(f"{folder} was exported from another bank; export this one again")
    options: Options = manifest["options"]
    return options


def check_folder(folder: Path, prefix: str) -> None:
    """Refuse a folder in which a file of the user's could be overwritten."""
    if folder.exists() and not folder.is_dir():
        raise ScenarioError(f"{folder} is a file; name a folder for the library")
    manifest = _manifest(folder)
    if manifest and manifest["options"].prefix != prefix:
        raise ScenarioError(
            f"{folder} holds the library with the prefix {manifest['options'].prefix!r}; "
            "give each library a folder of its own"
        )
    earlier = {folder / name for name in (_MANIFEST, *manifest["files"])} if manifest else set()
    wanted = {folder / name for name in (_MANIFEST, *BELOW)}
    wanted |= {*folder.glob(f"{prefix}.[ch]"), *folder.glob(f"{prefix}_*.[ch]")}
    for path in sorted(wanted - earlier):
        if path.exists():
            raise ScenarioError(
                f"{path} is not from an export, and could be overwritten; move it, or give the "
                "library a folder of its own"
            )


def write_folder(folder: Path, files: Mapping[str, str], bank: Bank, options: Options) -> None:
    """Replace an earlier export whole, since a file that it alone had would break the build."""
    (folder / _MANIFEST).parent.mkdir(parents=True, exist_ok=True)
    for name in (_manifest(folder) or {}).get("files", ()):
        (folder / name).unlink(missing_ok=True)
    about = {"digest": bank.digest, "options": dataclasses.asdict(options), "files": sorted(files)}
    write_atomically(folder / _MANIFEST, json.dumps(about, indent=2).encode() + b"\n")
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode("ascii"))
