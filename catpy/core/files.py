"""Files: those that ship with catpy, optional packages, and safe writing."""

import importlib
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Literal

from catpy.core.errors import CatpyError


def shipped(folder: str) -> Path:
    """The folder `grammar` or `examples`: in the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent.parent
    return package / folder if (package / folder).is_dir() else package.parent / folder


def user_folder(kind: Literal["cache", "state"]) -> Path:
    """Where catpy keeps its parser tables, or the REPL's history."""
    default = "~/.cache" if kind == "cache" else "~/.local/state"
    root = os.environ.get(f"XDG_{kind.upper()}_HOME") or os.environ.get("LOCALAPPDATA") or default
    return Path(os.path.expanduser(root), "catpy")


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional package, or say in one line how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0].replace("_", "-")
        raise CatpyError(
            f"{purpose} needs catpy's '{extra}' extra: pip install {package}"
        ) from None


def check_destination(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse to write over an input, or where no file can be."""
    if os.path.exists(path) and any(os.path.exists(p) and path.samefile(p) for p in inputs):
        raise CatpyError(
            f"{path} is an input of this program, and is not overwritten. Choose another name."
        )
    if os.path.isdir(path) or not os.path.isdir(path.parent):
        raise CatpyError(f"Cannot write {path}. Name a file in a folder that exists.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file that takes the place of `path` once it is written whole."""
    if path.exists() and not path.is_file() and not path.is_dir():
        yield path  # a device or a pipe, which must not be replaced
        return
    target = path.resolve()
    scratch = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        yield scratch
        if target.is_file():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise CatpyError(
            f"Cannot write {path}: {cause}. Choose a file in a folder that you can write to."
        ) from None
    finally:
        if scratch.exists():
            scratch.unlink()


def write_text(path: Path, text: str) -> None:
    """Write a file of UTF-8 text, whole or not at all."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def named_file(argument: str) -> tuple[str, Path]:
    """The name and the path in [NAME=]FILE. The name is by default the file's own."""
    named = re.fullmatch(r"([\w.]+)=(.+)", argument, re.S)
    if named and not os.path.exists(argument):
        return named[1], Path(named[2]).expanduser()
    return re.sub(r"\W|^(?=\d)", "_", Path(argument).stem) or "data", Path(argument).expanduser()
