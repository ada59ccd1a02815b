"""Everything that is derived from a secret: waveform codes and authentication tags."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

TAG_BYTES = 8


@dataclass(frozen=True, repr=False)
class Key:
    """A secret, used only through keyed BLAKE2b."""

    secret: bytes

    @classmethod
    def from_secret(cls, secret: bytes) -> "Key":
        """From a passphrase or a key file, of any length."""
        return cls(hashlib.blake2b(secret, digest_size=32).digest())

    def derive(self, *context: str | int) -> "Key":
        """An independent key for one purpose."""
        return Key(self._digest(32, context))

    def code(self, *context: str | int, bits: int = 64) -> int:
        """A number that only this key's holders can predict."""
        return int.from_bytes(self._digest(bits // 8, context))

    def tag(self, body: bytes, *context: str | int) -> bytes:
        """Authenticates `body`, and binds it to a context that is not itself sent."""
        return self._digest(TAG_BYTES, context, body)

    def _digest(self, size: int, context: tuple[str | int, ...], body: bytes = b"") -> bytes:
        # The context's repr is self-delimiting, so no two inputs run together.
        return hashlib.blake2b(
            repr(context).encode() + body, key=self.secret, digest_size=size
        ).digest()


@dataclass(frozen=True)
class LinkCode:
    """The waveform codes that only a link's two ends can predict."""

    key: Key

    @cached_property
    def preamble(self) -> int:
        return self.key.code("preamble")

    def salt(self, session: int, slot: int) -> int:
        """Picks a burst's empty elements and its scrambler. A replayed burst fails its CRC."""
        return self.key.code("salt", session, slot, bits=128)
