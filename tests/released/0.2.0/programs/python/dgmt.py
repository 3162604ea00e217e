"""Frames, fields and RSA of DGMT 1.2.0.1, for the server and the player."""

from __future__ import annotations

import asyncio
import enum
import hashlib
import secrets
import sys
from typing import Any

SERVER_LINK = b"DGMT"
PEER_LINK = b"DGMTP2P"
VERSION = bytes([1, 2, 0, 1])
PORT = 1379
SILENCE = 60

Key = tuple[int, int]
"""A modulus and an exponent."""

# Under the simulator, its RSA is used in place of the slow one below.
simulated: Any = sys.modules.get("simulated")


class Type(enum.IntEnum):
    HELLO_FROM_CLIENT = 0x00
    CREATE_USER = 0x01
    LOGIN = 0x02
    CREATE_LOBBY = 0x03
    GET_LOBBY_LIST = 0x04
    JOIN_LOBBY = 0x05
    LEAVE_LOBBY = 0x06
    KICK_USER_FROM_LOBBY = 0x07
    START_GAME = 0x10
    LOADED_GAME = 0x11
    GIVE_NEW_PIECES = 0x13
    GAME_END = 0x14
    HELLO_FROM_SERVER = 0x80
    USER_CREATION = 0x81
    LOGIN_REPLY = 0x82
    LOBBY_CREATION = 0x83
    LOBBY_LIST = 0x84
    JOINED_LOBBY = 0x85
    UPDATE_CLIENT_STATUS = 0x88
    GAME_STARTING = 0x90
    LOAD_GAME = 0x91
    BEGIN_GAME = 0x92
    NEW_PIECES = 0x93


class Status(enum.IntEnum):
    JOINED = 0
    LEFT = 1
    KICKED = 2


class Invalid(Exception):
    """The other end has sent something malformed or out of place."""


class Fields:
    """Reads a payload from front to back."""

    def __init__(self, payload: bytes) -> None:
        self.rest = payload

    def take(self, size: int) -> bytes:
        if size > len(self.rest):
            raise Invalid("a field is cut short")
        taken, self.rest = self.rest[:size], self.rest[size:]
        return taken

    def number(self, width: int = 1) -> int:
        return int.from_bytes(self.take(width), "big")

    def sized(self, width: int = 1) -> bytes:
        return self.take(self.number(width))

    def text(self, width: int = 1) -> str:
        try:
            return self.sized(width).decode()
        except UnicodeDecodeError as error:
            raise Invalid("a text is not UTF-8") from error

    def key(self) -> Key:
        return int.from_bytes(self.sized(2), "big"), int.from_bytes(self.sized(1), "big")

    def end(self) -> None:
        if self.rest:
            raise Invalid("bytes follow the last field")


def number(value: int, width: int = 1) -> bytes:
    return value.to_bytes(width, "big")


def sized(data: bytes | str, width: int = 1) -> bytes:
    data = data.encode() if isinstance(data, str) else data
    return number(len(data), width) + data


def size_of(value: int) -> int:
    return (value.bit_length() + 7) // 8


def key_bytes(key: Key) -> bytes:
    return sized(number(key[0], size_of(key[0])), 2) + sized(number(key[1], size_of(key[1])))


def frame(magic: bytes, payload: bytes = b"") -> bytes:
    """With no payload, it is a keep-alive."""
    return magic + number(len(magic) + 2 + len(payload), 2) + payload


async def read_payload(reader: asyncio.StreamReader, magic: bytes) -> bytes:
    """A read may hold part of a frame or several, so this takes exactly what the header says."""
    header = await reader.readexactly(len(magic) + 2)
    size = int.from_bytes(header[-2:], "big") - len(header)
    if not header.startswith(magic) or size < 0:
        raise Invalid("a header is wrong")
    return await reader.readexactly(size)


def is_usable(key: Key) -> bool:
    modulus, exponent = key
    return 1024 <= modulus.bit_length() <= 4096 and 3 <= exponent < 2**33 and modulus % 2 == exponent % 2 == 1


def sha1(data: bytes) -> bytes:
    return hashlib.sha1(data).digest()


def masked(data: bytes, seed: bytes) -> bytes:
    """XOR with MGF1."""
    mask = b"".join(sha1(seed + number(count, 4)) for count in range(len(data) // 20 + 1))
    return bytes(a ^ b for a, b in zip(data, mask, strict=False))


def draw_prime(bits: int) -> int:
    while True:
        candidate = secrets.randbits(bits) | 3 << (bits - 2) | 1
        if candidate % 65537 != 1 and all(pow(base, candidate - 1, candidate) == 1 for base in (2, 3, 5, 7)):
            return candidate


class OwnKey:
    """RSA with SHA-1, after RFC 8017. It is here to need no package, and is not hardened."""

    def __init__(self) -> None:
        self.public: Key
        if simulated:
            self.public = simulated.public_key()
        else:
            p, q = draw_prime(512), draw_prime(512)
            self.public, self.secret = (p * q, 65537), pow(65537, -1, (p - 1) * (q - 1))

    def apply(self, block: bytes) -> bytes:
        modulus = self.public[0]
        return number(pow(int.from_bytes(block, "big"), self.secret, modulus), size_of(modulus))

    def sign(self, data: bytes) -> bytes:
        if simulated:
            return bytes(simulated.sign(data))
        salt = secrets.token_bytes(20)
        digest = sha1(bytes(8) + sha1(data) + salt)
        body = masked((b"\1" + salt).rjust(size_of(self.public[0]) - 21, b"\0"), digest)
        return self.apply(number(body[0] & 0x7F) + body[1:] + digest + b"\xbc")

    def decrypt(self, ciphertext: bytes) -> bytes:
        """Empty if it does not decrypt."""
        if simulated:
            return bytes(simulated.decrypt(ciphertext) or b"")
        block = self.apply(ciphertext)
        body = masked(block[21:], masked(block[1:21], block[21:]))
        message = body[20:].lstrip(b"\0")
        return message[1:] if block[0] == 0 and body[:20] == sha1(b"") and message[:1] == b"\1" else b""


def encrypt(key: Key, message: bytes) -> bytes:
    size = size_of(key[0])
    if not is_usable(key) or len(message) > size - 42:
        raise Invalid("the key cannot carry the password")
    if simulated:
        return bytes(simulated.encrypt(key, message))
    seed = secrets.token_bytes(20)
    body = masked(sha1(b"") + (b"\1" + message).rjust(size - 41, b"\0"), seed)
    return number(pow(int.from_bytes(masked(seed, body) + body, "big"), key[1], key[0]), size)


def verify(key: Key, data: bytes, signature: bytes) -> bool:
    if simulated:
        return bool(simulated.verify(key, data, signature))
    if not is_usable(key) or len(signature) != size_of(key[0]):
        return False
    bits = key[0].bit_length() - 1
    value = pow(int.from_bytes(signature, "big"), key[1], key[0])
    if value >> bits or value & 0xFF != 0xBC:
        return False
    block = number(value, (bits + 7) // 8)
    digest = block[-21:-1]
    body = masked(block[:-21], digest)
    salted = (number(body[0] & 0xFF >> -bits % 8) + body[1:]).lstrip(b"\0")
    return salted[:1] == b"\1" and digest == sha1(bytes(8) + sha1(data) + salted[1:])
