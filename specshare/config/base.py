"""What every table of a config shares: strictness, letter case, units and value types."""

import difflib
import unicodedata
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    Strict,
    ValidationInfo,
    model_validator,
)

from specshare.config.quantities import number_and_unit, quantity
from specshare_core.decibels import from_db, to_watts

MAX_NAME_LENGTH = 64
MAX_DECIBELS = 300

# What pandas and R read as a missing value, quoted or not.
_MISSING_VALUES = {"#N/A", "#NA", "<NA>", "N/A", "NA", "NULL", "NaN", "None", "n/a", "nan", "null"}


class BadKeyError(ValueError):
    """Raised by a table's validator to blame one of its keys."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The remedy for a word that is not among `choices`.

    >>> suggestion("min_rat", ["name", "min_rate"])
    "did you mean 'min_rate'?"
    >>> suggestion("colour", ["name", "min_rate"])
    'use one of: name, min_rate'
    """
    choices = list(choices)
    near = difflib.get_close_matches(word, choices, n=1)
    near = near or [choice for choice in choices if choice.startswith(f"{word}_")]
    if near:
        return f"did you mean {near[0]!r}?"
    return "use one of: " + ", ".join(choices[:30]) + (", ..." if len(choices) > 30 else "")


def _stays_text(name: str) -> str:
    if not name or name != name.strip() or len(name) > MAX_NAME_LENGTH:
        raise ValueError(f"use 1 to {MAX_NAME_LENGTH} characters, with no space at either end")
    if any(unicodedata.category(letter) in ("Cc", "Cf", "Cs", "Zl", "Zp") for letter in name):
        raise ValueError(f"{name!r} holds a control character; remove it")
    if name[0] in "=+-@":
        raise ValueError(f"a spreadsheet would run {name!r} as a formula; start it with a letter")
    if name in _MISSING_VALUES or _is_respelled_number(name):
        raise ValueError(f"CSV readers would not keep {name!r} as typed; choose another name")
    return name


def _is_respelled_number(name: str) -> bool:
    """True for "007" and "1e3", which come back from a spreadsheet as 7 and 1000."""
    try:
        return "_" not in name and f"{float(name):.15g}" != name
    except ValueError:
        return False


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    if "\0" in str(path):
        raise ValueError("a path cannot hold a NUL character; remove it")
    try:
        return (folder / path.expanduser()).absolute()
    except RuntimeError:
        raise ValueError(f"no home folder is known for {path}; write the path in full") from None


Number = Annotated[float, Strict()]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Decibels = Annotated[Number, Field(ge=-MAX_DECIBELS, le=MAX_DECIBELS)]
Watts = Annotated[Number, Field(ge=1e-30, le=1e30)]
Probability = Annotated[Number, Field(ge=0, le=1)]
Name = Annotated[str, AfterValidator(_stays_text)]
"""Reads the same in a terminal, a page and a spreadsheet."""
FilePath = Annotated[Path, AfterValidator(_beside_config)]
"""Absolute once loaded. A relative path starts from the config's own folder."""
Secret = Annotated[str | None, Field(min_length=1, repr=False, exclude=True)]
"""Never printed, and never written to a run's files."""


class Section(BaseModel):
    """One TOML table. Keys and choices may be in any letter case, and numbers may have units."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    decibel_forms: ClassVar[Mapping[str, str]] = {}
    """Keys in dB or dBm, each with the linear field that it fills."""

    @classmethod
    def known_keys(cls) -> list[str]:
        fields = [field.alias or name for name, field in cls.model_fields.items()]
        return [*fields, *cls.decibel_forms]

    @property
    def given_keys(self) -> set[str]:
        """The fields that were stated, as a config spells them."""
        fields = type(self).model_fields
        return {fields[name].alias or name for name in self.model_fields_set}

    @model_validator(mode="before")
    @classmethod
    def _normalise(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        table = lower_keys(data)
        known = cls.known_keys()
        for key, value in table.items():
            if key not in known:
                raise BadKeyError(key, f"unknown key; {suggestion(key, known)}")
            annotation = cls.model_fields[key].annotation if key in cls.model_fields else None
            if key in _numeric_keys(cls) and not _is_choice(value, annotation):
                table[key] = value = _as_numbers(key, value)
            if annotation is not None:
                table[key] = _as_declared(key, value, annotation)
        for key, linear in cls.decibel_forms.items():
            if key in table:
                if linear in table:
                    raise BadKeyError(key, f"{linear} says the same; keep only one of them")
                table[linear] = _from_decibels(key, table.pop(key))
        return table


def lower_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `table` with its own keys in lower case."""
    lowered: dict[str, Any] = {}
    for key, value in table.items():
        plain = str(key).strip().lower()
        if plain in lowered:
            raise BadKeyError(plain, "is given twice, in different letter case; keep only one")
        lowered[plain] = value
    return lowered


@cache
def _numeric_keys(section: type[Section]) -> set[str]:
    kinds = {key: set(_leaves(field.annotation)) for key, field in section.model_fields.items()}
    numeric = {key for key in kinds if kinds[key] & {int, float} and str not in kinds[key]}
    return numeric | set(section.decibel_forms)


def _is_choice(value: Any, annotation: Any) -> bool:
    """A word where a number would also do, such as "auto" for a gain."""
    return isinstance(value, str) and not number_and_unit(value) and bool(_choices(annotation))


def _leaves(annotation: Any) -> tuple[Any, ...]:
    """The plain types and the choices in `annotation`, however deep in unions and tuples."""
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin is None or origin is Literal:
        return inner or (annotation,)
    parts = inner[:1] if origin is Annotated else inner
    return tuple(leaf for part in parts for leaf in _leaves(part))


def _choices(annotation: Any) -> list[str]:
    return [leaf for leaf in _leaves(annotation) if isinstance(leaf, str)]


def _as_numbers(key: str, value: Any) -> Any:
    """Read any text in `value` as a quantity."""
    if isinstance(value, list | tuple):
        return [item if type(item) is float else _as_numbers(key, item) for item in value]
    try:
        return quantity(key, value) if isinstance(value, str) else value
    except ValueError as error:
        raise BadKeyError(key, str(error)) from None


def _as_declared(key: str, value: Any, annotation: Any) -> Any:
    """Put a choice in lower case, and stop `true` from passing for the number 1."""
    kinds = (annotation, *get_args(annotation))
    if isinstance(value, bool) and bool not in kinds:
        raise BadKeyError(key, f"is not a switch; replace {str(value).lower()} with its value")
    if not (isinstance(value, str) and (choices := _choices(annotation))):
        return value
    typed = value.strip().lower().replace("_", "-")
    for choice in choices:
        if typed == choice.replace("_", "-"):
            return choice
    raise BadKeyError(key, f"{value!r} is not a choice; {suggestion(typed, choices)}")


def _from_decibels(key: str, value: Any, depth: int = 0) -> Any:
    if isinstance(value, list | tuple) and depth < 2:
        return [_from_decibels(key, item, depth + 1) for item in value]
    if type(value) is bool or not isinstance(value, int | float) or not abs(value) <= MAX_DECIBELS:
        raise BadKeyError(key, f"use numbers within ±{MAX_DECIBELS} dB, not {value!r:.40}")
    return to_watts(value) if key.endswith("_dbm") else from_db(value)
