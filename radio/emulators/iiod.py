"""The server's side of libiio's network protocol, as versions 0.x speak it."""

import errno
from collections.abc import Iterator, Mapping
from typing import NamedTuple, Protocol
from xml.etree.ElementTree import Element, SubElement, tostring

from radio.emulators.wire import Wire

_VERSION = "0.24.emulate"
_MAX_BYTES = 1 << 26
_GRAMMAR = {  # element: its children, and its attributes. libiio validates against these.
    "context": ("(device|context-attribute)*", "name description"),
    "context-attribute": ("EMPTY", "name value"),
    "device": ("(channel|attribute|debug-attribute)*", "id name"),
    "channel": ("(scan-element?,attribute*)", "id type"),
    "scan-element": ("EMPTY", "index format"),
    "attribute": ("EMPTY", "name"),
    "debug-attribute": ("EMPTY", "name"),
}


class AttributeKey(NamedTuple):
    """Names an attribute."""

    device: str
    scope: str
    """INPUT or OUTPUT for a channel's, DEBUG, or empty for the device's own."""
    channel: str
    name: str


class Backend(Protocol):
    """A device refuses a request by raising RefusedError."""

    @property
    def description(self) -> str: ...
    def check_plugged_in(self) -> None: ...
    def read_attribute(self, key: AttributeKey) -> str: ...
    def write_attribute(self, key: AttributeKey, value: str) -> None: ...
    def set_buffer_count(self, device: str, count: int) -> None: ...
    def open_buffer(self, device: str, samples: int, cyclic: bool) -> None: ...
    def close_buffer(self, device: str) -> None: ...
    def read_buffer(self, device: str) -> bytes: ...
    def write_buffer(self, device: str, data: bytes) -> None: ...


class RefusedError(Exception):
    def __init__(self, code: int = errno.EINVAL) -> None:
        self.code = code


def describe(
    attributes: Mapping[str, str],
    names: Mapping[str, str],
    keys: list[AttributeKey],
    formats: Mapping[str, tuple[str, str]],
) -> str:
    """A context as XML. `formats` gives the scope and format of each streaming device's I and Q."""
    context = Element("context", name="network", description="emulated")
    for name, value in attributes.items():
        SubElement(context, "context-attribute", name=name, value=value)
    for device_id, name in names.items():
        device = SubElement(context, "device", id=device_id, name=name)
        channels: dict[tuple[str, str], Element] = {}
        if device_id in formats:
            scope, form = formats[device_id]
            for index in ("0", "1"):
                channel = _channel(device, channels, scope, f"voltage{index}")
                SubElement(channel, "scan-element", index=index, format=form)
        for key in (key for key in keys if key.device == device_id):
            parent = _channel(device, channels, key.scope, key.channel) if key.channel else device
            tag = "debug-attribute" if key.scope == "DEBUG" else "attribute"
            SubElement(parent, tag, name=key.name)
    grammar = "".join(_declarations())
    return f'<?xml version="1.0"?><!DOCTYPE context [{grammar}]>{tostring(context, "unicode")}'


def _channel(
    device: Element, known: dict[tuple[str, str], Element], scope: str, name: str
) -> Element:
    if (scope, name) not in known:
        known[scope, name] = SubElement(device, "channel", id=name, type=scope.lower())
    return known[scope, name]


def _declarations() -> Iterator[str]:
    for element, (children, attributes) in _GRAMMAR.items():
        yield f"<!ELEMENT {element} {children}>"
        yield from (f"<!ATTLIST {element} {name} CDATA #IMPLIED>" for name in attributes.split())


def serve(wire: Wire, backend: Backend) -> None:
    """Answer one connection. The buffers that it opened go when it does."""
    opened: set[str] = set()
    try:
        while (words := wire.line().split()) != ["EXIT"]:
            backend.check_plugged_in()
            try:
                if words:
                    _answer(words, wire, backend, opened)
            except RefusedError as refusal:
                wire.send(-refusal.code)
    finally:
        for device in opened:
            backend.close_buffer(device)


def _answer(words: list[str], wire: Wire, backend: Backend, opened: set[str]) -> None:
    match words:
        case ["PRINT"]:
            _send_text(wire, backend.description)
        case ["VERSION"]:
            wire.send(_VERSION)
        case ["TIMEOUT", _]:
            wire.send(0)
        case ["GETTRIG", _]:
            raise RefusedError(errno.ENOENT)
        case ["SET", device, "BUFFERS_COUNT", count]:
            backend.set_buffer_count(device, _size(count))
            wire.send(0)
        case ["READ", *path]:
            _send_text(wire, backend.read_attribute(_key(path)) + "\0")
        case ["WRITE", *path, size]:
            value = wire.read(_size(size)).decode(errors="replace")
            backend.write_attribute(_key(path), value.rstrip("\0\n"))
            wire.send(size)
        case ["OPEN", device, samples, _, *flags]:
            backend.open_buffer(device, _size(samples), cyclic=flags == ["CYCLIC"])
            opened.add(device)
            wire.send(0)
        case ["CLOSE", device] if device in opened:
            opened.remove(device)
            backend.close_buffer(device)
            wire.send(0)
        case ["READBUF", device, size] if device in opened:
            left, mask = _size(size), "\n00000003"
            while left:  # a shared buffer may be of another size than this client's
                data = backend.read_buffer(device)[:left]
                wire.send(f"{len(data)}{mask}", data)
                left, mask = left - len(data), ""
        case ["WRITEBUF", device, size] if device in opened:
            length = _size(size)
            wire.send(0)
            backend.write_buffer(device, wire.read(length))
            wire.send(length)
        case _:
            raise RefusedError


def _send_text(wire: Wire, text: str) -> None:
    data = text.encode()
    wire.send(len(data), data + b"\n")


def _size(word: str) -> int:
    if not (word.isascii() and word.isdigit() and 0 < int(word) <= _MAX_BYTES):
        raise RefusedError
    return int(word)


def _key(path: list[str]) -> AttributeKey:
    match path:
        case [device, "INPUT" | "OUTPUT" as scope, channel, name]:
            return AttributeKey(device, scope, channel, name)
        case [device, "DEBUG", name]:
            return AttributeKey(device, "DEBUG", "", name)
        case [device, name]:
            return AttributeKey(device, "", "", name)
    raise RefusedError
