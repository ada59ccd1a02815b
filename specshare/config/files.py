"""Finding a config, and reading text however an editor saved it."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from specshare.config.base import suggestion
from specshare.errors import InputError

MAX_FILE_BYTES = 128 * 2**20

_MARKS = {  # UTF-32 first: its little-endian mark starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def shipped_configs() -> dict[str, Path]:
    """The configs that come with the package, by name."""
    folder = Path(__file__).parents[2] / "hw_configs"  # beside the packages, in a wheel too
    return {file.stem: file for file in sorted(folder.glob("*.toml"))}


def locate(source: str | Path) -> Path:
    """The user's own file if there is one, or else the shipped config of that name."""
    path, shipped = Path(source), shipped_configs()
    name = path.name.lower().removesuffix(".toml")
    try:
        if path.exists() and not path.is_dir():
            return path
        if name in shipped and path.parent in (Path(), Path("hw_configs")):
            return shipped[name]
        if path.is_dir():
            raise InputError(f"{source} is a folder; name a .toml file")
    except OSError as error:
        raise InputError(f"{source}: {error.strerror}; check the path") from None
    raise InputError(f"{source}: no such file or shipped config; {suggestion(name, shipped)}")


def read_text(path: Path, origin: str) -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, with plain newlines."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{origin}: {error.strerror}; check the path and permissions") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{origin} is over {MAX_FILE_BYTES >> 20} MiB; check that it is the file")
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{origin}: line {line} is not Unicode text; save it as UTF-8") from None
    # Ctrl-Z is how DOS tools end a file.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:  # UTF-16 with no mark: TOML starts with an ASCII character
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{origin} is not valid TOML: {error}; {_remedy(text, error)}") from None


def _remedy(text: str, error: Exception) -> str:
    """The likely slip on the line that `error` names. The line may be secret, so is not quoted."""
    place = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    for pattern, remedy in [
        (r"[“”‘’]", 'use straight quotes (")'),
        (r"[−–]", "use a plain hyphen (-) for minus"),
        (r"\u00a0", "replace the no-break space with a plain one"),
        (r"=\s*-?\d+,\d", "write decimals with a point"),
        (r"=\s*-?\.\d", "write a digit before the point"),
        (r'".*\\', "write a Windows path in single quotes"),
        (r"(?i)^\s*\[(link|radio|fault)\]", "give each of these tables double brackets"),
        (r"(?i)=\s*(true|false)\b", "write true and false in lower case"),
        (r"=\s*[A-Za-z]", "put text in double quotes"),
    ]:
        if re.search(pattern, line):
            return remedy
    return "correct that line"


def parse_value(text: str) -> Any:
    """A TOML value typed on the command line, where text needs no quotes.

    >>> parse_value("1e-3"), parse_value("[1, 2]"), parse_value("round-robin")
    (0.001, [1, 2], 'round-robin')
    """
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        try:
            return float(text)  # TOML has no ".5"
        except ValueError:
            return text.strip()


def parse_setting(setting: str) -> tuple[str, Any]:
    """Split `KEY=VALUE`."""
    key, equals, value = setting.partition("=")
    if not (equals and key.strip()):
        raise InputError(f"--set {setting}: write KEY=VALUE, as in air.ppm=5")
    return key.strip(), parse_value(value)
