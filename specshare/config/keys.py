"""The keys that a config's secrets give."""

from mac.protocol.keys import Key
from specshare.config.load import Config

OPEN_KEY = b"specshare"
"""Used when the config has no key. Being public, it keeps out nobody."""


def shared_key(config: Config) -> Key:
    return Key.from_secret(config.shared_key() or OPEN_KEY)


def link_key(config: Config, link: int) -> Key:
    secret = config.links[link].key
    return (Key.from_secret(secret.encode()) if secret else shared_key(config)).derive("link", link)
