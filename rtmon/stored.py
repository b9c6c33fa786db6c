"""Reading of small versioned files (settings, recipes, baselines, models), and atomic writing."""

import os
import re
import time
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from rtmon.errors import UserError
from rtmon.migrations import migrated

_Stored = TypeVar("_Stored")

_WINDOWS = os.name == "nt"
# With a colon, as in 10:30.xdf, Windows would write to a hidden stream of an empty file.
_NOT_ON_WINDOWS = re.compile(
    r'[<>:"|?*\x00-\x1f]|[. ]$|^(con|prn|aux|nul|(com|lpt)[1-9¹²³]) *(\.|$)', re.IGNORECASE
)
_PAUSES = (0.01, 0.03, 0.1, 0.3, 1.0, 0.0)  # seconds between tries to replace a file that is open


def read_small(path: Path, *, most: int = 256 << 20) -> bytes:
    """The bytes of a file that should not be longer than ``most``."""
    try:
        with path.open("rb") as file:
            content = file.read(min(most, os.fstat(file.fileno()).st_size or most) + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise UserError(f"Cannot read {path}: {cause}.", "Check the path.") from None
    if len(content) > most:
        raise UserError(
            f"{path} is larger than {most >> 20} MiB.", "Check that it is the right file."
        )
    return content


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file, as an editor on any system may have saved it."""
    content = read_small(path, most=4 << 20)
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        return tomllib.loads(content.decode(encoding))
    except (ValueError, RecursionError) as error:
        raise UserError(
            f"{path} is not valid TOML: {error}.", "Correct it, and save it as UTF-8."
        ) from None


def convert_versioned(
    fields: object, kind: type[_Stored], *, newest: int, what: str, name: object
) -> _Stored:
    """Migrate the parsed ``fields`` of the ``what`` called ``name``, and check them as ``kind``."""
    version = fields.get("version") if isinstance(fields, dict) else None
    if isinstance(version, int) and version > newest:
        raise UserError(
            f"The {what} {name} has format version {version}, and this rtmon reads up to {newest}.",
            "Upgrade rtmon.",
        )
    try:
        with found_in(name):
            return msgspec.convert(migrated(what, fields), kind)
    except msgspec.ValidationError as error:
        raise UserError(
            f"{name} is not a valid {what}: {error}.", "Correct it, or make it again."
        ) from None


@contextmanager
def found_in(name: object) -> Iterator[None]:
    """Name the file in a `UserError` that its contents raise."""
    try:
        yield
    except UserError as error:
        raise UserError(f"In {name}: {error.cause}", error.cure) from None


def model_in(folder: Path, model: str) -> str:
    """A model that a file in ``folder`` names. A bundled model's name stays as it is."""
    is_file = model.removesuffix(":quick").endswith((".onnx", ".toml"))
    return str(folder / model) if is_file else model


def decode_versioned(
    text: bytes | str, kind: type[_Stored], *, newest: int, what: str, name: object
) -> _Stored:
    """As `convert_versioned`, from JSON."""
    try:
        fields = msgspec.json.decode(text)
    except (ValueError, RecursionError):
        raise UserError(
            f"{name} is damaged, or is not an rtmon {what}.", "Check the path, or make it again."
        ) from None
    return convert_versioned(fields, kind, newest=newest, what=what, name=name)


def check_output(path: Path, *, overwrite: bool, cure: str = "Give another name.") -> None:
    """Refuse, before any work is done, a result that could not be written."""
    _check_name(path)
    if path.is_dir() or (path.exists() and not overwrite):
        raise UserError(f"{path} already exists.", cure)
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise UserError(
            f"Cannot write in {path.parent}.", "Give a folder that exists and is yours."
        )
    if _WINDOWS and path.is_file():
        try:
            path.open("r+b").close()
        except PermissionError:
            raise _in_use(path) from None


def _check_name(path: Path) -> None:
    if _WINDOWS and _NOT_ON_WINDOWS.search(path.name):
        raise UserError(
            f"Windows does not allow a file named {path.name}.",
            'Give a name without < > : " | ? *, and not that of a device such as AUX or CON.',
        )


def _in_use(path: Path) -> UserError:
    return UserError(
        f"{path} is open in another program, or is read-only.",
        "Close it there, or give another name.",
    )


def _replace(partial: Path, path: Path) -> None:
    """Windows cannot replace an open file, and a reader or virus scanner may have it briefly."""
    if not _WINDOWS:
        partial.replace(path)
        return
    for pause in _PAUSES:
        try:
            partial.replace(path)
        except PermissionError:
            time.sleep(pause)
        else:
            return
    raise _in_use(path)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a path to write to, which becomes ``path`` only if all goes well."""
    if path.exists() and not path.is_file():  # a pipe or a device
        yield path
        return
    _check_name(path)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        _replace(partial, path)
    except OSError as error:
        raise UserError(
            f"Cannot write {path}: {error.strerror}.", "Make room, or give another place."
        ) from None
    finally:
        with suppress(OSError):
            partial.unlink()
