"""Finding a config, and reading text however an editor saved it."""

from pathlib import Path

from specshare.config.base import suggestion
from specshare.errors import InputError
from specshare_core.encodings import encoding_of
from specshare_core.paths import as_path

MAX_FILE_BYTES = 128 * 2**20


def shipped_configs() -> dict[str, Path]:
    """The configs that come with the package, by name."""
    folder = Path(__file__).parents[2] / "hw_configs"  # beside the packages, in a wheel too
    return {file.stem: file for file in sorted(folder.glob("*.toml"))}


def locate(source: str | Path) -> Path:
    """The user's own file if there is one, or else the shipped config of that name."""
    path, shipped = as_path(source), shipped_configs()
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


def read_bytes(path: Path, origin: str) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{origin}: {error.strerror}; check the path and permissions") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{origin} is over {MAX_FILE_BYTES >> 20} MiB; check that it is the file")
    return data


def read_text(path: Path, origin: str) -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, with plain newlines."""
    data = read_bytes(path, origin)
    try:
        text = data.decode(encoding_of(data).removesuffix("-sig"))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{origin}: line {line} is not Unicode text; save it as UTF-8") from None
    # Ctrl-Z is how DOS tools end a file.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
