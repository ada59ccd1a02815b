"""pydantic's findings in plain words, each with its remedy."""

from pydantic import ValidationError
from pydantic_core import ErrorDetails

_WANTED = {
    "finite_number": "a finite number",
    "greater_than": "a number above {gt:g}",
    "greater_than_equal": "a number of at least {ge:g}",
    "less_than": "a number below {lt:g}",
    "less_than_equal": "a number of at most {le:g}",
    "literal_error": "{expected}",
    "string_too_short": "{min_length} or more characters",
    "string_too_long": "at most {max_length} characters",
    "timezone_aware": "a time with its zone",
    "too_short": "{min_length} or more entries",
    "too_long": "at most {max_length} entries",
}
_WANTED_KIND = {  # by the first word of the finding's type
    "bool": "true or false",
    "dataclass": "a table of keys",
    "datetime": "a date and time, such as 2030-01-31T12:00:00Z",
    "dict": "a table of keys",
    "float": "a number",
    "int": "a whole number",
    "list": "a list in [brackets]",
    "model": "a table of keys",
    "path": "a path in quotes",
    "string": "text in quotes",
    "tuple": "a list in [brackets]",
}


def complaint(detail: ErrorDetails, *, secret: bool = False) -> str:
    """What to say after the key's name. A `secret` value is not quoted."""
    kind, context = detail["type"], detail.get("ctx", {})
    if kind == "value_error":
        return str(context["error"])
    if kind == "missing":
        return "is missing; add it"
    if kind == "extra_forbidden":
        return "unknown key; remove it"
    if kind == "json_invalid":
        return f"it is not JSON ({context['error']})"
    wanted = _WANTED.get(kind) or _WANTED_KIND.get(kind.partition("_")[0], "another value")
    return f"use {wanted.format(**context)}" + ("" if secret else f", not {detail['input']!r:.40}")


def first_complaint(error: ValidationError) -> str:
    """The dotted key, and what is wrong with it.

    >>> from pydantic import TypeAdapter
    >>> try:
    ...     TypeAdapter(dict[str, list[int]]).validate_python({"slots": [1, "two"]})
    ... except ValidationError as error:
    ...     first_complaint(error)
    "slots.1: use a whole number, not 'two'"
    """
    detail = error.errors()[0]
    return ": ".join(filter(None, [".".join(map(str, detail["loc"])), complaint(detail)]))
