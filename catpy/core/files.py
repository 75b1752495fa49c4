"""Files: those that ship with catpy, optional packages, and safe writing."""

import importlib
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Literal

from catpy.core.errors import CatpyError

_NAMELESS = getattr(os, "O_TMPFILE", 0)  # without the flag, opening a folder to write fails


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


def has_content(path: Path) -> bool:
    """Whether there is a file at a path, with something in it to lose."""
    return os.path.isfile(path) and os.path.getsize(path) > 0


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file to open and write, which takes the place of `path` once it is whole."""
    if path.exists() and not path.is_file() and not path.is_dir():
        yield path  # a device or a pipe, which must not be replaced
        return
    target = path.resolve()
    scratch = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        _remove_abandoned(target)
        with _nameless_until_written(scratch) as writable:
            yield writable
        if target.is_file():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise CatpyError(
            f"Cannot write {path}: {cause}. Choose a file in a folder that you can write to."
        ) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def _nameless_until_written(scratch: Path) -> Iterator[Path]:
    """Where to write `scratch`. Linux offers a file that vanishes if the process is killed."""
    with ExitStack() as stack:
        try:
            descriptors = os.open("/proc/self/fd", os.O_RDONLY)
            stack.callback(os.close, descriptors)
            nameless = os.open(scratch.parent, _NAMELESS | os.O_RDWR, 0o666)
            stack.callback(os.close, nameless)
        except OSError:  # another system, or a kind of disk without such files
            writable = scratch
        else:
            writable = Path(f"/proc/self/fd/{nameless}")
        yield writable
        if writable != scratch:
            try:
                os.link(writable.name, scratch, src_dir_fd=descriptors)
            except OSError:  # a kind of disk without links
                shutil.copyfile(writable, scratch)


def _remove_abandoned(target: Path) -> None:
    """Remove the scratch files for a target that killed processes have left."""
    name = re.compile(rf"\.{re.escape(target.name)}\.(\d{{1,9}})\.tmp")
    with suppress(OSError):
        for match in filter(None, map(name.fullmatch, os.listdir(target.parent))):
            if _has_ended(int(match[1])):
                target.with_name(match[0]).unlink()


def _has_ended(process: int) -> bool:
    if os.name != "posix":
        return True  # Windows refuses to remove a file that a process has open
    try:
        os.kill(process, 0)  # sends nothing, and only asks whether it exists
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False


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
