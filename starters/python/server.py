"""A complete DGMT 1.2.0.1 server. The numbers in comments are sections of the specification.

On real sockets:      python3 server.py --listen 127.0.0.1:1379
Under the simulator:  mindtris-sim explore --server 'node:python3 simulated.py server.py'
"""

from __future__ import annotations

import argparse
import asyncio
import hashlib
import ipaddress
import json
import os
import random
import re
import secrets
import string

import dgmt
from dgmt import Fields, Invalid, Status, Type, number, sized

LOAD_TIME = 30
LAST_REPORT_TIME = 120
MOST_LOBBIES = 100
MOST_SEATS = 128
MOST_UNSENT = 256 * 1024
HASH_ROUNDS = 1 if dgmt.simulated else 100_000


def is_password(password: bytes) -> bool:
    text = password.decode("latin-1")
    return len(text) >= 6 and any(c.isalnum() for c in text) and any(c in string.punctuation for c in text)


def hashed(password: bytes, salt: str) -> str:
    return hashlib.pbkdf2_hmac("sha256", password, salt.encode(), HASH_ROUNDS).hex()


def sync_folder(path: str) -> None:
    """Without this, a power cut can undo a rename. Windows has no way to ask for it."""
    if os.name == "posix":
        folder = os.open(path, os.O_RDONLY)
        os.fsync(folder)
        os.close(folder)


class Accounts:
    """The users, in a file that is replaced whole (2.1)."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.users: dict[str, dict[str, str]] = {}
        if os.path.exists(path):
            with open(path, encoding="utf-8") as file:
                self.users = json.load(file)

    def add(self, name: str, display_name: str, password: bytes) -> None:
        salt = secrets.token_hex(16)
        self.users[name] = {"display_name": display_name, "salt": salt, "hash": hashed(password, salt)}
        with open(f"{self.path}.new", "w", encoding="utf-8") as file:
            json.dump(self.users, file)
            file.flush()
            os.fsync(file.fileno())
        os.replace(file.name, self.path)
        sync_folder(os.path.dirname(self.path) or ".")

    def matches(self, name: str, password: bytes) -> bool:
        user = self.users[name]
        return secrets.compare_digest(user["hash"], hashed(password, user["salt"]))


class Lobby:
    def __init__(self, server: Server, name: str, seats: int, password: bytes | None) -> None:
        server.last_lobby_id += 1
        self.server, self.name, self.seats, self.password = server, name, seats, password
        self.id = server.last_lobby_id
        self.session = secrets.randbits(64)
        self.members: dict[int, Client] = {}
        self.last_peer_id = -1
        self.phase = "open"
        self.pieces = bytearray()
        # By peer id, those that it said it cannot reach, and then the results that it reported.
        self.loaded: dict[int, bytes] = {}
        self.reports: dict[int, list[tuple[int, int, int]]] = {}
        self.timer: asyncio.TimerHandle | None = None

    def seat(self, client: Client) -> None:
        self.last_peer_id += 1
        client.lobby, client.peer_id = self, self.last_peer_id
        self.announce(Status.JOINED, client, client.profile)
        self.members[client.peer_id] = client

    def announce(self, status: Status, client: Client, profile: bytes = b"") -> None:
        """3.10"""
        for member in self.members.values():
            member.send(Type.UPDATE_CLIENT_STATUS, number(self.id, 4), number(status), number(client.peer_id), profile)

    def remove(self, client: Client, status: Status) -> None:
        self.announce(status, client)
        del self.members[client.peer_id]
        client.lobby = None

    def deal(self, offset: int, count: int) -> bytes:
        while len(self.pieces) < offset + count:
            self.pieces += bytes(random.sample(range(7), 7))
        return bytes(self.pieces[offset : offset + count])

    def start(self) -> None:
        """3.12"""
        self.phase = "loading"
        for member in self.members.values():
            member.send(Type.LOAD_GAME, sized(self.deal(0, 10)))
        self.wait(LOAD_TIME)

    def wait(self, seconds: float | None) -> None:
        if self.timer:
            self.timer.cancel()
        self.timer = asyncio.get_running_loop().call_later(seconds, self.advance, True) if seconds else None

    def advance(self, is_late: bool = False) -> None:
        """Draws the consequences of whatever has just happened."""
        if self.phase == "open":
            if 0 not in self.members:
                self.close()
        elif self.phase == "loading":
            if is_late or all(peer in self.loaded for peer in self.members):
                self.begin()
            if len(self.members) < 2:
                self.close()
        else:
            awaited = [peer for peer in self.members if peer not in self.reports]
            if is_late or not awaited:
                print(f"lobby {self.id} is over, with {len(self.reports)} reports: {next(iter(self.reports.values()), [])}")
                self.close()
            elif len(awaited) == 1 and not self.timer:
                self.wait(LAST_REPORT_TIME)

    def begin(self) -> None:
        """3.13. The silent are kicked, and then whoever is party to the most complaints."""
        for peer in [peer for peer in self.members if peer not in self.loaded]:
            self.remove(self.members[peer], Status.KICKED)
        while self.members:
            quarrels, worst = max((self.quarrels(peer), peer) for peer in self.members)
            if not quarrels:
                break
            self.remove(self.members[worst], Status.KICKED)
        if len(self.members) >= 2:
            self.phase = "playing"
            self.wait(None)
            for member in self.members.values():
                member.send(Type.BEGIN_GAME)

    def quarrels(self, peer: int) -> int:
        return sum(other != peer and (other in self.loaded[peer] or peer in self.loaded[other]) for other in self.members)

    def close(self) -> None:
        """Each member hears only of its own leaving, so that none takes the others for deserters."""
        self.wait(None)
        del self.server.lobbies[self.id]
        for peer, member in self.members.items():
            member.send(Type.UPDATE_CLIENT_STATUS, number(self.id, 4), number(Status.LEFT), number(peer))
            member.lobby = None


class Client:
    def __init__(self, server: Server, writer: asyncio.StreamWriter) -> None:
        self.server, self.writer = server, writer
        self.ip = ipaddress.IPv4Address(writer.get_extra_info("peername")[0])
        self.is_welcomed = False
        self.user: str | None = None
        self.display_name = ""
        self.lobby: Lobby | None = None
        self.peer_id = 0
        self.profile = b""

    def send(self, kind: Type, *fields: bytes) -> None:
        if self.writer.is_closing():
            return
        self.writer.write(dgmt.frame(dgmt.SERVER_LINK, number(kind) + b"".join(fields)))
        if self.writer.transport.get_write_buffer_size() > MOST_UNSENT:
            # It has stopped reading. Its handler sees the connection end, and drops it.
            self.writer.transport.abort()

    def drop(self) -> None:
        self.writer.close()
        if self.writer.transport.get_write_buffer_size():
            # Closing would wait for as long as it does not read.
            self.writer.transport.abort()
        if self.user is not None and self.server.logins.get(self.user) is self:
            del self.server.logins[self.user]
        self.leave(Status.LEFT)

    def leave(self, status: Status) -> None:
        if lobby := self.lobby:
            lobby.remove(self, status)
            lobby.advance()

    def handle(self, fields: Fields) -> None:
        kind = fields.number()
        if kind == Type.HELLO_FROM_CLIENT:
            self.hello(fields)
        elif not self.is_welcomed:
            raise Invalid("it has not said hello")
        elif kind == Type.CREATE_USER:
            self.create_user(fields)
        elif kind == Type.LOGIN:
            self.login(fields)
        elif self.user is None:
            raise Invalid("it is not logged in")
        elif kind == Type.GET_LOBBY_LIST:
            self.list_lobbies()
        elif kind == Type.CREATE_LOBBY:
            self.create_lobby(fields)
        elif kind == Type.JOIN_LOBBY:
            self.join_lobby(fields)
        elif kind == Type.START_GAME:
            self.start_game()
        elif lobby := self.lobby:
            # Without a lobby, the message has crossed the news that its sender is out.
            self.handle_in_lobby(lobby, kind, fields)

    def hello(self, fields: Fields) -> None:
        """3.1"""
        is_spoken = fields.take(4) == dgmt.VERSION
        key = dgmt.key_bytes(self.server.key.public)
        self.send(Type.HELLO_FROM_SERVER, number(0 if is_spoken else 1), key, sized("This is DGMT 1.2.0.1", 2))
        if not is_spoken:
            raise Invalid("it speaks another version")
        self.is_welcomed = True

    def create_user(self, fields: Fields) -> None:
        """3.3"""
        name, display_name, email = fields.text(), fields.text(), fields.text(2)
        password = self.server.key.decrypt(fields.sized(2))
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_.-]*", name):
            answer = 2
        elif not is_password(password):
            answer = 3
        elif not re.fullmatch(r"[^@\s]+@[^@\s]+", email) or len(email) > 320:
            answer = 4
        elif name in self.server.accounts.users:
            answer = 1
        else:
            answer = 0
            self.server.accounts.add(name, display_name, password)
        self.send(Type.USER_CREATION, number(answer))

    def login(self, fields: Fields) -> None:
        """3.4"""
        if self.user is not None:
            raise Invalid("it is logged in already")
        name, password = fields.text(), self.server.key.decrypt(fields.sized(2))
        if name not in self.server.accounts.users:
            return self.send(Type.LOGIN_REPLY, number(1))
        if not self.server.accounts.matches(name, password):
            return self.send(Type.LOGIN_REPLY, number(2))
        self.user, self.display_name = name, self.server.accounts.users[name]["display_name"]
        if earlier := self.server.logins.get(name):
            earlier.drop()
        self.server.logins[name] = self
        self.send(Type.LOGIN_REPLY, number(4) if earlier else number(0) + sized(self.display_name))

    def list_lobbies(self) -> None:
        """3.6"""
        entries = [
            number(lobby.id, 4)
            + sized(lobby.name)
            + bytes([len(lobby.members), lobby.seats, lobby.password is not None])
            + sized(lobby.members[0].display_name)
            for lobby in self.server.lobbies.values()
            if lobby.phase == "open"
        ]
        self.send(Type.LOBBY_LIST, number(len(entries)), *entries)

    def read_profile(self, fields: Fields) -> bool:
        """Reads the end of a request for a seat, and says whether the others could use its key."""
        if self.lobby:
            raise Invalid("it is in a lobby already")
        port, key = fields.take(2), fields.key()
        self.profile = sized(self.display_name) + self.ip.packed + port + dgmt.key_bytes(key)
        return dgmt.is_usable(key)

    def create_lobby(self, fields: Fields) -> None:
        """3.5"""
        name, seats = fields.text(), fields.number()
        password = self.server.key.decrypt(fields.sized(2)) if fields.number() else None
        if not self.read_profile(fields) or not 2 <= seats <= MOST_SEATS or len(self.server.lobbies) >= MOST_LOBBIES:
            return self.send(Type.LOBBY_CREATION, number(2), bytes(13))
        if password is not None and not is_password(password):
            return self.send(Type.LOBBY_CREATION, number(1), bytes(13))
        lobby = Lobby(self.server, name, seats, password)
        self.server.lobbies[lobby.id] = lobby
        lobby.seat(self)
        self.send(Type.LOBBY_CREATION, number(0), number(lobby.id, 4), number(self.peer_id), number(lobby.session, 8))

    def join_lobby(self, fields: Fields) -> None:
        """3.7"""
        lobby_id, password = fields.take(4), fields.sized()
        lobby = self.server.lobbies.get(int.from_bytes(lobby_id, "big"))
        if not self.read_profile(fields) or lobby is None or lobby.phase != "open":
            return self.send(Type.JOINED_LOBBY, lobby_id, number(3))
        if lobby.password is not None and password != lobby.password:
            return self.send(Type.JOINED_LOBBY, lobby_id, number(1))
        members = [number(peer) + member.profile for peer, member in lobby.members.items()]
        if len(members) >= lobby.seats:
            return self.send(Type.JOINED_LOBBY, lobby_id, number(2))
        if lobby.last_peer_id == 255 or sum(map(len, members)) > 65_000:
            return self.send(Type.JOINED_LOBBY, lobby_id, number(3))
        lobby.seat(self)
        terms = sized(lobby.name) + bytes([lobby.seats, 0, self.peer_id]) + number(lobby.session, 8)
        self.send(Type.JOINED_LOBBY, lobby_id, number(0), terms, number(len(members)), *members)

    def start_game(self) -> None:
        """3.11"""
        lobby = self.lobby
        if lobby is None or self.peer_id != 0 or lobby.phase != "open" or len(lobby.members) < 2:
            return self.send(Type.GAME_STARTING, number(1))
        self.send(Type.GAME_STARTING, number(0))
        lobby.start()

    def handle_in_lobby(self, lobby: Lobby, kind: int, fields: Fields) -> None:
        if kind == Type.LEAVE_LOBBY:
            self.leave(Status.LEFT)
        elif kind == Type.KICK_USER_FROM_LOBBY and self.peer_id == 0:
            if (target := lobby.members.get(fields.number())) and target is not self:
                target.leave(Status.KICKED)
        elif kind == Type.LOADED_GAME and lobby.phase == "loading":
            lobby.loaded.setdefault(self.peer_id, fields.sized() if fields.number() else b"")
            lobby.advance()
        elif kind == Type.GIVE_NEW_PIECES and lobby.phase != "open":
            offset, count = fields.number(4), fields.number()
            if offset <= len(lobby.pieces):
                self.send(Type.NEW_PIECES, number(offset, 4), sized(lobby.deal(offset, count)))
        elif kind == Type.GAME_END and lobby.phase == "playing":
            results = [(fields.number(), fields.number(), fields.number(4)) for _ in range(fields.number())]
            lobby.reports.setdefault(self.peer_id, results)
            lobby.advance()
        else:
            raise Invalid(f"a message of type {kind:#04x} is out of place")


class Server:
    def __init__(self, accounts: Accounts) -> None:
        self.accounts = accounts
        self.key = dgmt.OwnKey()
        self.logins: dict[str, Client] = {}
        self.lobbies: dict[int, Lobby] = {}
        self.last_lobby_id = 0

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        client = Client(self, writer)
        try:
            while True:
                # 3.2
                payload = await asyncio.wait_for(dgmt.read_payload(reader, dgmt.SERVER_LINK), dgmt.SILENCE)
                if writer.is_closing():
                    break
                if payload:
                    client.handle(Fields(payload))
        except (Invalid, asyncio.TimeoutError) as error:
            print(f"drops {client.user or client.ip}: {str(error) or 'it is silent'}")
        except (asyncio.IncompleteReadError, OSError):
            pass
        finally:
            client.drop()


async def main() -> None:
    parser = argparse.ArgumentParser(description="A DGMT server")
    parser.add_argument("--listen", default=f"127.0.0.1:{dgmt.PORT}", help="an IPv4 address and a port")
    parser.add_argument("--accounts", default="accounts.json", help="the file that keeps the users")
    args = parser.parse_args()
    address, _, port = args.listen.partition(":")
    listener = await asyncio.start_server(Server(Accounts(args.accounts)).serve, address, int(port or dgmt.PORT))
    print(f"listening on {address}:{listener.sockets[0].getsockname()[1]}", flush=True)
    await listener.serve_forever()


if __name__ == "__main__":
    asyncio.run(main())
