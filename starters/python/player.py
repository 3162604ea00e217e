"""A simple, complete DGMT 1.2.0.1 player, after docs/players.md of mindtris-sim.

On real sockets:      MINDTRIS_PASSWORD=a-secret python3 player.py --server 127.0.0.1
Under the simulator:  mindtris-sim explore --bots 'node:python3 simulated.py player.py'
"""

from __future__ import annotations

import argparse
import asyncio
import contextlib
import ipaddress
import os
import secrets
import struct
import sys
import time
from collections.abc import Coroutine
from typing import Any, NamedTuple

import dgmt
import tetris
from dgmt import PEER_LINK, SERVER_LINK, Fields, Invalid, Status, Type, number, sized

REQUEST, ACCEPTED, ACKNOWLEDGED, CHAT, ROUND, MESSAGE_FROM = b"\x00", b"\x01", b"\x02", b"\x10", b"\x11", b"\x12"
TICK = 0.1
KEEP_ALIVE = 10
HANDSHAKE_STEP = 4
RELAY_AFTER = 0.4
ROUNDS_A_PIECE = 4
STALL = 90
MOST_UNSENT = 1024 * 1024
# How long it waits in each phase of a lobby.
PATIENCE = {"gathering": 120, "loading": 25, "loaded": 120, "playing": float("inf"), "reported": 60, "leaving": 30}
LOST = (Invalid, OSError, EOFError, asyncio.TimeoutError)
NO_ROUND = bytes(20)


class Member(NamedTuple):
    ip: str
    port: int
    key: dgmt.Key


class Round(NamedTuple):
    frame: bytes
    hash: bytes
    moves: list[tetris.Move]
    hashes: list[tuple[int, bytes]]
    arrived: float


class Chain:
    """One player's accepted rounds."""

    def __init__(self, players: list[int]) -> None:
        self.rounds: list[Round] = []
        self.waiting: dict[int, Round] = {}
        # By hash, how many rounds it acknowledges.
        self.counts = {NO_ROUND: 0}
        # After each round, how many rounds of each player this one had acknowledged.
        self.acks = [dict.fromkeys(players, 0)]
        self.dropped: set[int] = set()
        self.last_drop = 0
        # Once it has left: how many rounds were held then, and in the end how many count.
        self.held: int | None = None
        self.cut: int | None = None

    def latest(self) -> bytes:
        return self.rounds[-1].hash if self.rounds else NO_ROUND

    def usable(self) -> int:
        return next(count for count in (self.cut, self.held, len(self.rounds)) if count is not None)


class Match:
    """One game in lockstep: accepts rounds in causal order, settles them, and signs its own."""

    def __init__(self, room: Room) -> None:
        players, args = [room.me, *room.members], room.player.args
        self.room, self.me = room, room.me
        self.game = tetris.Game(room.session, players, args.sudden_death, args.hold)
        self.chains = {peer: Chain(players) for peer in sorted(players)}
        self.own = self.chains[self.me]
        self.cut_basis = dict.fromkeys(players, 0)
        self.moved = time.monotonic()

    def present(self) -> list[int]:
        return [peer for peer, chain in self.chains.items() if chain.held is None]

    def receive(self, author: int, payload: bytes) -> None:
        fields = Fields(payload[1:])
        signature, data = fields.sized(2), fields.rest
        session, index = fields.number(8), fields.number(4)
        moves = [struct.unpack(">4xIBBB", fields.take(11)) for _ in range(fields.number())]
        hashes = [(fields.number(), fields.take(20)) for _ in range(fields.number())]
        fields.end()
        chain = self.chains.get(author)
        if chain is None or chain.cut is not None or session != self.room.session or index in chain.waiting:
            return
        is_new = len(chain.rounds) <= index < len(chain.rounds) + 4096
        if is_new and (author == self.me or dgmt.verify(self.room.keys[author], data, signature)):
            chain.waiting[index] = Round(dgmt.frame(PEER_LINK, payload), dgmt.sha1(data), moves, hashes, time.monotonic())
            self.accept_waiting()

    def accept_waiting(self) -> None:
        while any([self.accept_next(author, chain) for author, chain in self.chains.items() if chain.waiting]):
            pass

    def accept_next(self, author: int, chain: Chain) -> bool:
        """A cheat's round is never accepted, so the game stalls and is given up."""
        candidate = chain.waiting.get(len(chain.rounds))
        if candidate is None:
            return False
        named, acks = dict(candidate.hashes), dict(chain.acks[-1])
        dropped = self.chains.keys() - named.keys()
        is_sound = len(named) == len(candidate.hashes) and named.keys() <= self.chains.keys() and chain.dropped <= dropped
        if not is_sound or named.get(author) != chain.latest() or any(self.chains[peer].held is None for peer in dropped):
            return False
        for peer, digest in named.items():
            if self.chains[peer].cut is None:
                count = self.chains[peer].counts.get(digest, -1)
                if count < acks[peer]:
                    return False
                acks[peer] = count
        chain.rounds.append(chain.waiting.pop(len(chain.rounds)))
        chain.counts[candidate.hash] = len(chain.rounds)
        chain.acks.append(acks)
        if dropped != chain.dropped:
            chain.dropped, chain.last_drop = dropped, len(chain.rounds)
        return True

    def depart(self, peer: int) -> None:
        if chain := self.chains.get(peer):
            chain.held, self.moved = len(chain.rounds), time.monotonic()
            self.accept_waiting()

    def owes_a_sign(self, peer: int) -> bool:
        return any(chain.held is not None and other not in self.chains[peer].dropped for other, chain in self.chains.items())

    def settle_leavers(self) -> None:
        """Once all survivors have dropped the leavers, what they acknowledge counts, directly or through others."""
        leavers = [peer for peer, chain in self.chains.items() if chain.held is not None and chain.cut is None]
        if not leavers or any(map(self.owes_a_sign, self.present())):
            return
        past = {peer: 0 if peer in leavers else chain.usable() for peer, chain in self.chains.items()}
        for _ in range(sum(len(self.chains[peer].rounds) for peer in leavers) + 1):
            grown = {peer: max(chain.acks[past[other]][peer] for other, chain in self.chains.items()) for peer in leavers}
            if all(grown[peer] <= past[peer] for peer in leavers):
                break
            past.update(grown)
        self.cut_basis = {peer: chain.last_drop for peer, chain in self.chains.items()}
        for peer in leavers:
            self.chains[peer].cut = past[peer]
            self.chains[peer].waiting.clear()

    def settle(self) -> None:
        self.settle_leavers()
        game = self.game
        while not game.is_over():
            living = {peer: self.chains[peer] for peer in game.living()}
            if any(chain.usable() <= game.round and chain.cut is None for chain in living.values()):
                return
            if not self.room.has_pieces(max(game.fields[peer].in_hand for peer in living) + tetris.MOST_MOVES + 1):
                return
            moves = {peer: chain.rounds[game.round].moves for peer, chain in living.items() if game.round < chain.usable()}
            game.settle(dict(moves), self.room.pieces)
            self.moved = time.monotonic()

    def rounds_that_count(self, peer: int) -> int:
        out = self.game.fields[peer].out_round
        return out + 1 if out is not None else self.game.round if self.game.is_over() else len(self.chains[peer].rounds)

    def next_moves(self) -> list[tetris.Move] | None:
        """None if no round is to be sent now."""
        game, index = self.game, len(self.own.rounds)
        is_playing = self.me in game.living() and not game.is_over()
        if is_playing and index < game.round + tetris.LAG:
            if index % ROUNDS_A_PIECE:
                return []
            field = game.ahead(self.me, [played.moves for played in self.own.rounds[game.round :]], self.room.pieces)
            if field.is_out:
                return []
            return [tetris.choose(field, self.room.pieces)] if self.room.has_pieces(field.in_hand + 1) else []
        owes_an_ack = not is_playing and any(
            self.own.acks[-1][peer] < max(self.rounds_that_count(peer), self.chains[peer].last_drop)
            for peer in self.present()
            if peer != self.me
        )
        return [] if owes_an_ack or self.owes_a_sign(self.me) else None

    def publish(self, moves: list[tetris.Move]) -> None:
        index, acks = len(self.own.rounds), self.own.acks[-1]
        listed = [
            number(peer) + chain.latest()
            for peer, chain in self.chains.items()
            if peer not in self.own.dropped and (chain.held is None or acks[peer] < chain.held)
        ]
        played = b"".join(struct.pack(">IIBBB", index * 100, *move) for move in moves)
        data = struct.pack(">QIB", self.room.session, index, len(moves)) + played + number(len(listed)) + b"".join(listed)
        self.receive(self.me, ROUND + sized(self.room.player.key.sign(data), 2) + data)

    def relay(self, peer: int, link: Link) -> None:
        """A neighbour gets, once a link, each round that it has not acknowledged in time."""
        if peer not in self.chains:
            return
        due = time.monotonic() - RELAY_AFTER
        for author, chain in self.chains.items():
            index = max(link.sent.get(author, 0), self.chains[peer].acks[-1][author])
            while author != peer and index < len(chain.rounds) and (author == self.me or chain.rounds[index].arrived <= due):
                frame = chain.rounds[index].frame
                link.send(frame if author == self.me else enclosed(author, frame))
                index = link.sent[author] = index + 1

    def is_confirmed(self) -> bool:
        """Whether all who remain have acknowledged all that the result rests on."""
        return self.game.is_over() and all(
            self.chains[witness].acks[-1][peer] >= max(self.rounds_that_count(peer), self.cut_basis[peer])
            for witness in self.present()
            for peer, chain in self.chains.items()
            if witness not in (self.me, peer) and chain.cut is None
        )

    def tick(self) -> None:
        self.settle()
        if (moves := self.next_moves()) is not None:
            self.publish(moves)
            self.settle()
        for peer, link in self.room.links.items():
            self.relay(peer, link)


def enclosed(author: int, frame: bytes) -> bytes:
    return dgmt.frame(PEER_LINK, MESSAGE_FROM + number(author) + sized(frame, 2))


class Link:
    def __init__(self, writer: asyncio.StreamWriter, is_preferred: bool = True) -> None:
        self.writer, self.is_preferred = writer, is_preferred
        self.last_sent = self.last_heard = time.monotonic()
        # By author, how many rounds have been sent on this link.
        self.sent: dict[int, int] = {}

    def send(self, frame: bytes) -> None:
        self.last_sent = time.monotonic()
        self.writer.write(frame)
        if self.writer.transport.get_write_buffer_size() > MOST_UNSENT:
            # The other end has stopped reading.
            self.writer.transport.abort()


class Room:
    """A stay in one lobby: its members, the links to them, and the way from gathering to the report."""

    def __init__(self, player: Player, lobby: bytes, seats: int, ids: tuple[int, int], session: int) -> None:
        self.player, self.lobby, self.seats, self.session = player, lobby, seats, session
        self.creator, self.me = ids
        self.members: dict[int, Member] = {}
        self.keys: dict[int, dgmt.Key] = {}
        self.links: dict[int, Link] = {}
        self.tasks: list[asyncio.Task[None]] = []
        self.heard: dict[bytes, int] = {}
        self.needs_relay = False
        self.pieces = bytearray()
        self.pieces_ahead: dict[int, bytes] = {}
        self.asked = (-1, 0.0)
        self.early: list[tuple[int, bytes]] = []
        self.match: Match | None = None
        self.enter("gathering")
        self.spawn(self.keep_time())

    def enter(self, phase: str) -> None:
        self.phase, self.since, self.ticks = phase, time.monotonic(), 0

    def spawn(self, work: Coroutine[Any, Any, None]) -> None:
        self.tasks = [*(task for task in self.tasks if not task.done()), asyncio.create_task(work)]

    def disband(self) -> None:
        for link in self.links.values():
            link.writer.close()
        self.links.clear()
        self.members.clear()
        self.match = None

    def leave(self) -> None:
        self.player.send(Type.LEAVE_LOBBY)
        self.enter("leaving")
        self.disband()

    def add_member(self, peer: int, fields: Fields) -> None:
        fields.sized()
        member = Member(str(ipaddress.IPv4Address(fields.take(4))), fields.number(2), fields.key())
        if peer != self.me and self.phase == "gathering":
            self.members[peer], self.keys[peer] = member, member.key
            self.spawn(self.keep_dialling(peer, member))

    def handle_server(self, kind: int, fields: Fields) -> bool:
        """Says whether this player is still in the lobby."""
        if kind == Type.UPDATE_CLIENT_STATUS and fields.take(4) == self.lobby:
            status, peer = fields.number(), fields.number()
            if status == Status.JOINED:
                self.add_member(peer, fields)
            elif peer == self.me:
                return False
            elif self.members.pop(peer, None):
                if link := self.links.pop(peer, None):
                    link.writer.close()
                if self.match:
                    self.match.depart(peer)
        elif kind == Type.LOBBY_LIST and self.phase == "gathering" and not self.members:
            # Of two creators who are alone, only the later moves, or they would swap places.
            if any(lobby < self.lobby or count > 1 for lobby, count in self.player.with_room(fields)):
                self.leave()
        elif kind == Type.LOAD_GAME and self.phase == "gathering":
            self.enter("loading")
            self.add_pieces(0, fields.sized())
        elif kind == Type.BEGIN_GAME and self.phase == "loaded":
            self.enter("playing")
            self.match = Match(self)
            for author, payload in self.early:
                with contextlib.suppress(Invalid):
                    self.match.receive(author, payload)
        elif kind == Type.NEW_PIECES:
            self.add_pieces(fields.number(4), fields.sized())
        return True

    def add_pieces(self, offset: int, pieces: bytes) -> None:
        """Batches may overlap, and come in any order."""
        if any(piece > 6 for piece in pieces):
            raise Invalid("there is no such piece")
        self.pieces_ahead[offset] = max(pieces, self.pieces_ahead.get(offset, b""), key=len)
        for start in sorted(self.pieces_ahead):
            if start <= len(self.pieces):
                self.pieces += self.pieces_ahead.pop(start)[len(self.pieces) - start :]

    def has_pieces(self, needed: int) -> bool:
        known = len(self.pieces)
        if known < needed + 70 and (self.asked[0] != known or time.monotonic() - self.asked[1] > 10):
            self.asked = known, time.monotonic()
            self.player.send(Type.GIVE_NEW_PIECES, number(known, 4), number(140))
        return known >= needed

    async def keep_time(self) -> None:
        while True:
            await asyncio.sleep(TICK)
            self.ticks += 1
            now = time.monotonic()
            for link in self.links.values():
                if now - link.last_heard >= dgmt.SILENCE:
                    link.writer.close()
                elif now - link.last_sent >= KEEP_ALIVE:
                    link.send(dgmt.frame(PEER_LINK))
            self.advance(now - self.since)

    def advance(self, waited: float) -> None:
        is_late = waited >= PATIENCE[self.phase]
        if self.phase == "loading":
            missing = bytes(peer for peer in self.members if peer not in self.links and peer not in self.heard.values())
            if is_late or not missing:
                self.player.send(Type.LOADED_GAME, b"\1" + sized(missing) if missing else b"\0")
                self.enter("loaded")
        elif is_late and self.phase == "leaving":
            self.player.hang_up()
        elif is_late:
            self.leave()
        elif self.phase == "gathering" and self.me == self.creator and self.ticks % 15 == 0:
            if not self.members:
                self.player.send(Type.GET_LOBBY_LIST)
            elif len(self.members) + 1 >= self.seats or waited >= 90:
                self.player.send(Type.START_GAME)
        lacks_a_link = self.needs_relay or len(self.links) < len(self.members)
        if self.phase in ("loading", "loaded") and self.ticks % 20 == 10 and lacks_a_link:
            line = number(self.session, 8) + sized("ready", 2)
            self.flood(self.me, CHAT + sized(self.player.key.sign(line), 2) + line, ())
        if match := self.match:
            match.tick()
            if self.phase == "playing" and (match.is_confirmed() or time.monotonic() - match.moved >= STALL):
                self.report(match)

    def report(self, match: Match) -> None:
        game, is_confirmed = match.game, match.is_confirmed()
        results = [(peer, game.rank(peer), it.score) if is_confirmed else (peer, 0, 0) for peer, it in game.fields.items()]
        self.player.send(Type.GAME_END, number(len(results)), *(struct.pack(">BBI", *result) for result in results))
        print(f"peer {self.me} reports (peer, rank, score): {results}", flush=True)
        self.player.games_left -= 1
        self.enter("reported")
        if not is_confirmed:
            self.leave()

    def flood(self, author: int, payload: bytes, but: tuple[int, ...]) -> None:
        for peer, link in self.links.items():
            if peer not in but and len(payload) < 60_000:
                link.send(enclosed(author, dgmt.frame(PEER_LINK, payload)))

    def handle_peer(self, via: int, payload: bytes) -> None:
        author, is_relayed = via, payload[:1] == MESSAGE_FROM
        if is_relayed:
            fields = Fields(payload[1:])
            author, inner = fields.number(), fields.sized(2)
            payload = inner[len(PEER_LINK) + 2 :]
            if inner != dgmt.frame(PEER_LINK, payload):
                raise Invalid("a relayed frame is malformed")
        if author == self.me:
            return
        if payload[:1] == ROUND and self.match:
            self.match.receive(author, payload)
        elif payload[:1] == ROUND and self.phase != "gathering" and len(self.early) < 10_000:
            self.early.append((author, payload))
        elif payload[:1] == CHAT and author in self.members:
            fields = Fields(payload[1:])
            signature, line = fields.sized(2), fields.rest
            is_new = fields.number(8) == self.session and signature not in self.heard
            fields.text(2)
            fields.end()
            if is_new and dgmt.verify(self.keys[author], line, signature):
                self.heard[signature] = author
                self.needs_relay |= is_relayed
                if is_relayed:
                    self.flood(author, payload, (via, author))

    async def keep_dialling(self, peer: int, member: Member) -> None:
        """The lower id dials. The other does so only if that seems not to work."""
        pause = 0 if self.me < peer else HANDSHAKE_STEP
        while True:
            await asyncio.sleep(pause)
            if self.members.get(peer) is not member:
                return
            if peer not in self.links:
                with contextlib.suppress(*LOST):
                    streams = await asyncio.wait_for(asyncio.open_connection(member.ip, member.port), HANDSHAKE_STEP)
                    await self.converse(*streams, peer)
            pause = 1 if self.me < peer else HANDSHAKE_STEP

    async def converse(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, dialled: int | None) -> None:
        link = Link(writer)
        try:
            peer = await self.shake_hands(reader, link, dialled)
            # Of two links that cross, both ends keep the one that the lower id dialled.
            link.is_preferred = (dialled is not None) == (self.me < peer)
            if old := self.links.get(peer):
                if old.is_preferred and not link.is_preferred:
                    return
                old.writer.close()
            self.links[peer] = link
            while True:
                payload = await dgmt.read_payload(reader, PEER_LINK)
                if self.links.get(peer) is not link:
                    return
                link.last_heard = time.monotonic()
                self.handle_peer(peer, payload)
        except LOST:
            pass
        finally:
            writer.close()
            self.links = {peer: other for peer, other in self.links.items() if other is not link}

    async def shake_hands(self, reader: asyncio.StreamReader, link: Link, dialled: int | None) -> int:
        """Section 4.1. Gives the peer at the other end."""

        async def hear(kind: bytes) -> Fields:
            payload = await asyncio.wait_for(dgmt.read_payload(reader, PEER_LINK), HANDSHAKE_STEP)
            if payload[:1] != kind:
                raise Invalid("a step of the handshake is missing")
            return Fields(payload[1:])

        def vouch(kind: bytes, terms: bytes) -> None:
            link.send(dgmt.frame(PEER_LINK, kind + terms + sized(self.player.key.sign(terms), 2)))

        def check(peer: int, fields: Fields, start: bytes) -> bytes:
            terms, signature = fields.take(22), fields.sized(2)
            fields.end()
            if not (peer in self.members and terms.startswith(start) and dgmt.verify(self.keys[peer], terms, signature)):
                raise Invalid("the handshake is false")
            return terms

        if dialled is not None:
            if dialled not in self.members:
                raise Invalid("it has left")
            request = self.lobby + bytes([self.me, dialled]) + secrets.token_bytes(8)
            link.send(dgmt.frame(PEER_LINK, REQUEST + request))
            vouch(ACKNOWLEDGED, check(dialled, await hear(ACCEPTED), request))
            return dialled
        request = (await hear(REQUEST)).rest
        if len(request) != 14 or request[:4] != self.lobby or request[4] not in self.members or request[5] != self.me:
            raise Invalid("the request is for someone else")
        terms = request + secrets.token_bytes(8)
        vouch(ACCEPTED, terms)
        check(request[4], await hear(ACKNOWLEDGED), terms)
        return request[4]


class Player:
    """Signs in, finds lobbies, and comes back after losing the server."""

    def __init__(self, args: argparse.Namespace) -> None:
        self.args, self.key = args, dgmt.OwnKey()
        self.games_left: int = args.games
        self.tries_left = self.games_left + 10
        self.failures = 0
        self.room: Room | None = None
        self.contact = b""
        self.reader: asyncio.StreamReader
        self.uplink: Link

    def send(self, kind: Type, *fields: bytes) -> None:
        self.uplink.send(dgmt.frame(SERVER_LINK, number(kind) + b"".join(fields)))

    def hang_up(self) -> None:
        self.uplink.writer.close()

    async def ask(self, answer: Type, kind: Type, *fields: bytes) -> Fields:
        async def wait() -> Fields:
            while (payload := await dgmt.read_payload(self.reader, SERVER_LINK))[:1] != number(answer):
                pass
            return Fields(payload[1:])

        self.send(kind, *fields)
        return await asyncio.wait_for(wait(), 30)

    def accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if self.room:
            self.room.spawn(self.room.converse(reader, writer, None))
        else:
            writer.close()

    async def keep_alive(self) -> None:
        while True:
            await asyncio.sleep(KEEP_ALIVE)
            self.uplink.send(dgmt.frame(SERVER_LINK))

    async def visit(self) -> None:
        """One connection to the server."""
        args = self.args
        self.reader, writer = await asyncio.wait_for(asyncio.open_connection(args.server, args.server_port), 5)
        self.uplink = Link(writer)
        with contextlib.ExitStack() as stack:
            stack.callback(writer.close)
            hello = await self.ask(Type.HELLO_FROM_SERVER, Type.HELLO_FROM_CLIENT, dgmt.VERSION)
            if hello.number() != 0:
                raise Invalid("the hello is refused")
            server_key = hello.key()
            stack.callback(asyncio.create_task(self.keep_alive()).cancel)
            user, password = sized(args.user), sized(dgmt.encrypt(server_key, args.password.encode()), 2)
            await self.ask(Type.USER_CREATION, Type.CREATE_USER, user, user, sized(f"{args.user}@example.org", 2), password)
            if (await self.ask(Type.LOGIN_REPLY, Type.LOGIN, user, password)).number() not in (0, 4):
                raise Invalid("the login is refused")
            while self.games_left > 0 and self.tries_left > 0:
                self.tries_left -= 1
                if room := await self.find_room(server_key):
                    self.failures = 0
                    await self.stay(room)

    def with_room(self, fields: Fields) -> list[tuple[bytes, int]]:
        """The id and the players of each listed lobby that this player could join."""
        lobbies = [(fields.take(4), fields.text(), fields.take(3), fields.sized()) for _ in range(fields.number())]
        own = self.room.lobby if self.room else None
        return [(id_, n[0]) for id_, name, n, _ in lobbies if name == self.args.lobby and 0 < n[0] < n[1] and id_ != own]

    async def find_room(self, server_key: dgmt.Key) -> Room | None:
        args, since = self.args, time.monotonic()
        password = args.lobby_password.encode()
        while (waited := time.monotonic() - since) < 120:
            if lobbies := self.with_room(await self.ask(Type.LOBBY_LIST, Type.GET_LOBBY_LIST)):
                answer = await self.ask(Type.JOINED_LOBBY, Type.JOIN_LOBBY, min(lobbies)[0], sized(password), self.contact)
                lobby = answer.take(4)
                if answer.number() == 0:
                    answer.sized()
                    room = self.room = Room(self, lobby, answer.number(), (answer.number(), answer.number()), answer.number(8))
                    for _ in range(answer.number()):
                        room.add_member(answer.number(), answer)
                    return room
            elif waited >= 3 * min(args.place, 10):
                lock = b"\1" + sized(dgmt.encrypt(server_key, password), 2) if password else b"\0"
                terms = sized(args.lobby) + number(args.players) + lock
                answer = await self.ask(Type.LOBBY_CREATION, Type.CREATE_LOBBY, terms, self.contact)
                if answer.number() == 0:
                    lobby, me = answer.take(4), answer.number()
                    self.room = Room(self, lobby, args.players, (me, me), answer.number(8))
                    return self.room
            await asyncio.sleep(0.5)
        self.tries_left = 0
        return None

    async def stay(self, room: Room) -> None:
        while True:
            payload = await dgmt.read_payload(self.reader, SERVER_LINK)
            if payload and not room.handle_server(payload[0], Fields(payload[1:])):
                break
        if room.phase == "leaving" and len(room.keys) == 0:
            # Nobody came, and few are likely to.
            self.tries_left -= 3
        self.leave_room()

    def leave_room(self) -> None:
        if room := self.room:
            room.disband()
            for task in room.tasks:
                task.cancel()
        self.room = None

    async def run(self) -> None:
        listener = await asyncio.start_server(self.accept, self.args.listen, 0)
        self.contact = number(listener.sockets[0].getsockname()[1], 2) + dgmt.key_bytes(self.key.public)
        while self.games_left > 0 and self.tries_left > 0 and self.failures < 25:
            try:
                await self.visit()
            except LOST as error:
                self.leave_room()
                print(f"lost the server: {error!r}", flush=True)
                self.failures += 1
                await asyncio.sleep(min(self.failures, 8))
        listener.close()


def main() -> None:
    """The simulator gives its settings as MINDTRIS_* variables."""
    parser = argparse.ArgumentParser(description="A DGMT player. Its password comes from MINDTRIS_PASSWORD.")

    def option(flag: str, variable: str, default: str, kind: Any = str) -> None:
        parser.add_argument(flag, type=kind, default=os.environ.get(f"MINDTRIS_{variable}", default))

    option("--server", "SERVER_IP", "127.0.0.1")
    option("--server-port", "SERVER_PORT", str(dgmt.PORT), int)
    option("--listen", "LISTEN", "127.0.0.1")
    option("--user", "USER", f"python-{secrets.token_hex(4)}")
    option("--lobby", "LOBBY", "mindtris")
    option("--players", "LOBBY_SIZE", "2", int)
    option("--place", "PLACE", "0", int)
    option("--games", "GAMES", "1", int)
    option("--sudden-death", "SUDDEN_DEATH", "600", lambda text: int(text) if text else None)
    parser.add_argument("--hold", action="store_true", default=os.environ.get("MINDTRIS_HOLD") == "true")
    args = parser.parse_args()
    args.password = os.environ.get("MINDTRIS_PASSWORD") or parser.error("set MINDTRIS_PASSWORD")
    args.lobby_password = os.environ.get("MINDTRIS_LOBBY_PASSWORD", "")
    if (os.environ.get("MINDTRIS_REVISION", "1.2.0.1"), os.environ.get("MINDTRIS_RULES", "classic")) != ("1.2.0.1", "classic"):
        raise NotImplementedError("this player knows only revision 1.2.0.1 and the classic rules")
    player = Player(args)
    asyncio.run(player.run())
    if player.games_left > 0:
        sys.exit("it gave up before its last game")


if __name__ == "__main__":
    main()
