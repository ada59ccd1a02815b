"""How editors and spreadsheets save text."""

import codecs

_MARKS = {  # UTF-32 first: its little-endian mark starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def encoding_of(start: bytes) -> str:
    """The encoding of a file that begins with these bytes. A code page is never guessed.

    >>> encoding_of("slot".encode("utf-16")), encoding_of("slot".encode("utf-16-be"))
    ('utf-16', 'utf-16-be')
    """
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    if b"\0" in start[:2]:  # UTF-16 with no mark: our files start with an ASCII character
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8-sig"
