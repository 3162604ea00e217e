"""Runs an ordinary asyncio program as a node of mindtris-sim, in simulated time.

    mindtris-sim explore --server 'node:python3 simulated.py server.py'

Connections, timers, executors and threads work as usual. Clocks and chance follow the seed, `print` goes to
the trace, and the working directory is a disk that outlives crashes. What cannot be simulated is refused by name.
`sign`, `verify`, `encrypt` and `decrypt` ask the simulator, which is far faster than RSA in Python.
See docs/python.md and docs/node-protocol.md of mindtris-sim.
"""

from __future__ import annotations

import _posixsubprocess
import _socket
import _thread
import abc
import asyncio.constants
import asyncio.trsock
import atexit
import builtins
import concurrent.futures.thread
import contextlib
import contextvars
import datetime
import dbm
import errno
import fcntl
import functools
import gc
import heapq
import importlib.machinery
import io
import itertools
import json
import logging
import math
import os
import queue
import random
import select
import selectors
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import time
import traceback
import types
import urllib.parse
import uuid
import weakref
from collections import deque
from collections.abc import Callable, Iterable
from signal import setitimer
from socket import getaddrinfo, getnameinfo
from typing import Any, NoReturn, cast

VERSION = 2
EPOCH = 1_292_112_000
TURNS_BETWEEN_COLLECTIONS = 2000
# How long a failed task that the program still holds may go without being awaited, in milliseconds.
TIME_TO_AWAIT = 120_000
# A step of a thread takes up to one of these, in milliseconds.
THREAD_DELAYS = (0, 0, 5, 30, 150)
# What a connection that ends raises. It is no bug to let these end a task.
ENDINGS = (ConnectionError, EOFError, TimeoutError, asyncio.TimeoutError)
ERRORS = {"refused": errno.ECONNREFUSED, "reset": errno.ECONNRESET, "timed-out": errno.ETIMEDOUT}

Message = dict[str, Any]
Address = tuple[Any, ...]
Key = tuple[int, int]
Replacements = Iterable[tuple[object, str, object]]


# Turns


class Over(SystemExit):
    """Unwinds a program whose run has ended. Nothing that it still does is heard."""


class Host:
    """One life of the program, from a `start` line to the next."""

    def __init__(self, start: Message) -> None:
        self.start = start
        self.now: int = start["now"]
        self.entropy, self.delays, self.hashes = (random.Random(start["seed"] + use) for use in ("", "delays", "hashes"))
        self.is_over = self.has_ended = False
        self.next_start: Message | None = None
        self.turns = 0
        self.next_collection = TURNS_BETWEEN_COLLECTIONS
        self.outputs: list[Message] = []
        self.sockets: dict[str, Socket] = {}
        self.listener: Socket | None = None
        self.dials, self.descriptors = itertools.count(1), itertools.count(1000)
        self.running = self.main = Strand()
        self.runnable: deque[Strand] = deque()
        self.waiting: dict[Strand, int | None] = {}
        self.threads: dict[threading.Thread, Strand] = {}
        self.failed: list[tuple[weakref.ref[Any], int | None]] = []
        self.failure: str | None = None
        self.synchronous: list[SynchronousFile] = []
        self.signals: dict[int, Any] = {}
        self.exit_handlers: list[functools.partial[object]] = []

    def check(self) -> None:
        if self.is_over:
            raise Over

    def exchange(self, message: Message) -> Message:
        self.check()
        sys.stderr.flush()
        reply = converse(message)
        if reply is None or reply["type"] == "start":
            self.is_over, self.next_start = True, reply
            setitimer(signal.ITIMER_REAL, 1)
            raise Over
        return reply

    def end_turn(self) -> None:
        """Waits for the next input, and wakes whoever waits for it."""
        if self.failure:
            self.crash(self.failure)
        if self.synchronous:
            sync_written_through()
        is_waiting = self.start["role"] == "player" and not self.has_ended
        deadline = min([due for due in self.waiting.values() if due is not None], default=None)
        outputs, self.outputs = self.outputs, []
        waiting_for = "its program to end" if is_waiting else None
        event = self.exchange({"type": "done", "outputs": outputs, "deadline": deadline, "waiting_for": waiting_for})
        self.now = event["now"]
        self.turns += 1
        if event["type"] == "timer":
            for strand, due in list(self.waiting.items()):
                if due is not None and due <= self.now:
                    strand.is_due = True
                    self.wake(strand)
        elif event["type"] == "accepted" and self.listener:
            self.listener.welcome(event["link"], (event["ip"], event["port"]))
        elif event["type"] == "accepted":
            self.outputs.append({"type": "abort", "link": event["link"], "reset": True})
        elif end := self.sockets.get(event.get("link", "")):
            end.hear(event)

    def wait(self, deadline: int | None) -> bool:
        """Stops the running thread until it is woken, and says whether that was by its deadline."""
        strand = self.running
        self.waiting[strand], strand.is_due = deadline, False
        if self.next_to_run() is not strand:
            self.running.baton.release()
            strand.baton.acquire()
            self.check()
        return strand.is_due

    def wake(self, strand: Strand) -> None:
        if strand in self.waiting:
            del self.waiting[strand]
            self.runnable.append(strand)

    def next_to_run(self) -> Strand:
        self.check()
        while not self.runnable:
            self.end_turn()
        self.running = self.runnable.popleft()
        return self.running

    def deadline(self, when: float) -> int:
        """A time that is still to come is at least a millisecond off, so that waiting for it gets there."""
        return max(math.ceil(round(min(when, 1e12) * 1000, 3)), self.now + 1) if when > self.now / 1000 else self.now

    def note_failure(self, future: Any) -> None:
        if future._log_traceback and bug_in(future._exception):
            self.failed.append((weakref.ref(future), None))

    def report(self, error: BaseException | None) -> None:
        """The crash comes when the turn ends: this may be a finaliser, which no exception can leave."""
        if (bug := bug_in(error)) and not (self.failure or self.is_over):
            self.failure = describe(bug)

    def review_failures(self) -> None:
        """A failed task may yet be awaited. If the program lets go of it first, its finaliser reports it."""
        failed, self.failed = self.failed, []
        for reference, since in failed:
            if not getattr(future := reference(), "_log_traceback", False):
                continue
            error = cast(Any, future)._exception
            if since is None:
                print("a task has failed, and is not yet awaited:", describe(error), file=sys.stderr)
                since, self.next_collection = self.now, 0
            if self.has_ended or self.now - since >= TIME_TO_AWAIT:
                self.report(error)
            self.failed.append((reference, since))

    def tidy(self) -> None:
        if self.failed:
            self.review_failures()
        if self.turns >= self.next_collection:
            self.next_collection = self.turns + TURNS_BETWEEN_COLLECTIONS
            gc.collect()

    def crash(self, text: str) -> NoReturn:
        while True:
            self.exchange({"type": "crash", "text": self.failure or text})


host: Host
channel: tuple[io.BufferedReader, io.BufferedWriter]
encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
decode = json.JSONDecoder().raw_decode


def converse(message: Message) -> Message | None:
    channel[1].write(f"{encode(message)}\n".encode())
    channel[1].flush()
    line = channel[0].readline()
    return decode(line.decode())[0] if line else None


def bug_in(error: BaseException | None) -> BaseException | None:
    """The error itself, or the first of a group, unless it only says that a connection has ended."""
    if isinstance(error, getattr(builtins, "BaseExceptionGroup", ())):
        return next(filter(None, map(bug_in, cast(Any, error).exceptions)), None)
    is_ending = isinstance(error, ENDINGS) or isinstance(error, OSError) and error.errno == errno.ENOTCONN
    return None if is_ending else error


def own_frames(frames: traceback.StackSummary) -> str:
    """The program's part of a stack."""
    plumbing = (__file__, threading.__file__, *asyncio.__path__, *concurrent.futures.__path__)
    return "".join(traceback.format_list([frame for frame in frames if not frame.filename.startswith(plumbing)]))


def describe(error: BaseException) -> str:
    error = bug_in(error) or error
    frames = own_frames(traceback.extract_tb(error.__traceback__))
    return f"Traceback (most recent call last):\n{frames}{''.join(traceback.format_exception_only(error))}"


def refuse(what: str, advice: str) -> NoReturn:
    """Tells the simulator before anything is raised, so no `except` can hide it."""
    text = f"{what}; {advice}\n{own_frames(traceback.extract_stack())}"
    while True:
        host.exchange({"type": "unsupported", "text": text.rstrip()})


def refusal(what: str, advice: str) -> Any:
    return lambda *_, **__: refuse(what, advice)


# RSA


def public_key() -> Key:
    """This host's modulus and exponent."""
    return int(host.start["key"]["modulus"], 16), int(host.start["key"]["exponent"], 16)


def sign(data: bytes) -> bytes:
    return bytes.fromhex(host.exchange({"type": "sign", "hex": data.hex()})["hex"])


def verify(key: Key, data: bytes, signature: bytes) -> bool:
    question = {"type": "verify", "key": key_in_hex(key), "hex": data.hex(), "signature": signature.hex()}
    return bool(host.exchange(question)["valid"])


def encrypt(key: Key, data: bytes) -> bytes | None:
    answer = host.exchange({"type": "encrypt", "key": key_in_hex(key), "hex": data.hex()})["hex"]
    return None if answer is None else bytes.fromhex(answer)


def decrypt(data: bytes) -> bytes | None:
    answer = host.exchange({"type": "decrypt", "hex": data.hex()})["hex"]
    return None if answer is None else bytes.fromhex(answer)


def key_in_hex(key: Key) -> Message:
    modulus, exponent = (n.to_bytes((n.bit_length() + 7) // 8, "big").hex() for n in key)
    return {"modulus": modulus, "exponent": exponent}


# Chance and time

hashes: dict[int, tuple[int, object]] = {}


def seeded_hash(thing: object) -> int:
    """Stands in for an object's address, by which a set would be ordered differently in each process."""
    if (address := id(thing)) not in hashes:
        if not type(thing).__weakrefoffset__:
            return 0
        hashes[address] = host.hashes.getrandbits(60), weakref.ref(thing, lambda _: hashes.pop(address))
    return hashes[address][0]


class Seeded:
    """The last base of each plain class of the program."""

    __slots__ = ()

    def __hash__(self) -> int:
        return seeded_hash(self) if type(self).__mro__[-2] is Seeded else super().__hash__()


def seeded_chance(is_own: Callable[[str], bool]) -> Replacements:
    seed, build, as_completed = random.Random.seed, builtins.__build_class__, asyncio.as_completed

    def build_class(body: Any, name: str, /, *bases: Any, **options: Any) -> Any:
        is_plain = all(type(it) in (type, abc.ABCMeta) and it.__hash__ in (object.__hash__, Seeded.__hash__) for it in bases)
        if is_plain and is_own(body.__code__.co_filename):
            bases = (*(base for base in bases if base is not object), Seeded)
        return build(body, name, *bases, **options)

    def urandom(size: int, flags: int = 0) -> bytes:
        return host.entropy.randbytes(size)

    def start_in_order(jobs: Any, **options: Any) -> Any:
        # asyncio would start them in the order of a set of coroutines, which follows their addresses.
        is_one = asyncio.isfuture(jobs) or asyncio.iscoroutine(jobs)
        return as_completed(jobs if is_one else [asyncio.ensure_future(job) for job in dict.fromkeys(jobs)], **options)

    yield asyncio, "as_completed", start_in_order
    yield from ((os, "urandom", urandom), (os, "getrandom", urandom), (random, "_urandom", urandom))
    yield random.Random, "seed", lambda self, a=None, version=2: seed(self, urandom(16) if a is None else a, version)
    yield random, "seed", lambda a=None, version=2: cast(Any, random)._inst.seed(a, version)
    yield from ((uuid, "_generate_time_safe", None), (uuid, "_node", 0x020000000001))
    yield builtins, "__build_class__", build_class
    for kind in (asyncio.StreamReader, asyncio.StreamWriter, asyncio.Queue, asyncio.Event, concurrent.futures.Future):
        yield kind, "__hash__", seeded_hash


def simulated_clocks() -> Replacements:
    def wall() -> float:
        return EPOCH + host.now / 1000

    def steady() -> float:
        return host.now / 1000

    def nanoseconds(clock: int) -> int:
        return (host.now + EPOCH * 1000 * (clock == time.CLOCK_REALTIME)) * 10**6

    def of_now(convert: Callable[[float], object]) -> object:
        return staticmethod(lambda seconds=None: convert(wall() if seconds is None else seconds))

    asctime, strftime = time.asctime, time.strftime
    yield from ((time, "time", wall), (time, "time_ns", lambda: nanoseconds(time.CLOCK_REALTIME)))
    for name in ("monotonic", "perf_counter", "process_time", "thread_time"):
        yield from ((time, name, steady), (time, f"{name}_ns", lambda: host.now * 10**6))
    yield from ((time, "clock_gettime", lambda clock: nanoseconds(clock) / 1e9), (time, "clock_gettime_ns", nanoseconds))
    yield from ((time, name, of_now(getattr(time, name))) for name in ("gmtime", "localtime", "ctime"))
    yield time, "asctime", lambda moment=None: asctime(moment or time.localtime())
    yield time, "strftime", lambda layout, moment=None: strftime(layout, moment or time.localtime())
    yield from ((threading, "_time", steady), (queue, "time", steady))
    # These types are closed to `setattr`, and a subclass would fail `isinstance` for the dates that C code makes.
    days, moments = (gc.get_referents(vars(kind))[0] for kind in (datetime.date, datetime.datetime))
    days["today"] = classmethod(lambda kind: kind.fromtimestamp(wall()))
    moments["now"] = classmethod(lambda kind, tz=None: kind.fromtimestamp(wall(), tz))
    moments["utcnow"] = classmethod(lambda kind: kind.now(datetime.timezone.utc).replace(tzinfo=None))


# Threads are real, but only one runs at a time, until it waits.


class Strand:
    """A thread's place in the queue."""

    def __init__(self) -> None:
        self.is_due = False
        self.alive = Lock()
        self.baton = _thread.allocate_lock()
        self.baton.acquire()


class Lock:
    """All that threads wait for is built on this: conditions, events, queues and futures."""

    def __init__(self) -> None:
        self.is_held = False
        self.waiters: list[Strand] = []

    def acquire(self, blocking: bool = True, timeout: float = -1) -> bool:
        if self.is_held and blocking:
            strand, deadline = host.running, None if timeout < 0 else host.deadline(time.monotonic() + timeout)
            self.waiters.append(strand)
            while self.is_held and not host.wait(deadline):
                pass
            self.waiters.remove(strand)
        was_free, self.is_held = not self.is_held, True
        return was_free

    def release(self, *_: object) -> None:
        if not self.is_held:
            raise RuntimeError("release unlocked lock")
        self.is_held = False
        for strand in self.waiters:
            host.wake(strand)

    def locked(self) -> bool:
        return self.is_held

    def _at_fork_reinit(self) -> None:
        self.is_held = False

    __enter__, __exit__ = acquire, release


def sleep(seconds: float) -> None:
    if seconds < 0:
        raise ValueError("sleep length must be non-negative")
    host.wait(host.deadline(time.monotonic() + max(seconds, 0.001)))


def dawdle() -> None:
    """Lets others overtake a thread. The main one is never held up."""
    if host.running is not host.main and (delay := host.delays.randint(0, host.delays.choice(THREAD_DELAYS))):
        host.wait(host.now + delay)


def start_thread(thread: Any) -> None:
    host.check()
    if thread._started.is_set():
        raise RuntimeError("threads can only be started once")
    strand = host.threads[thread] = Strand()
    strand.alive.acquire()
    host.runnable.append(strand)
    thread._ident = start_real_thread(run_thread, (thread, strand))
    thread._started.set()


def run_thread(thread: Any, strand: Strand) -> None:
    strand.baton.acquire()
    active = cast(Any, threading)._active
    active[thread.ident] = thread
    try:
        host.check()
        dawdle()
        thread.run()
    except SystemExit:
        pass
    except BaseException as error:
        host.report(error)
    del active[thread.ident], host.threads[thread]
    strand.alive.release()
    successor = host.main
    with contextlib.suppress(Over):
        successor = host.next_to_run()
    successor.baton.release()


def join_thread(thread: Any, timeout: float | None = None) -> None:
    strand = host.threads.get(thread)
    if not thread._started.is_set() or strand is host.running:
        raise RuntimeError("cannot join current thread" if strand else "cannot join thread before it is started")
    if strand and strand.alive.acquire(timeout=-1 if timeout is None else max(timeout, 0)):
        strand.alive.release()


def run_job(job: Callable[[], object]) -> object:
    dawdle()
    try:
        return job()
    finally:
        dawdle()


start_real_thread = _thread.start_new_thread


def simulated_threads() -> Replacements:
    pool: Any = concurrent.futures.ThreadPoolExecutor
    submit = pool.submit
    yield pool, "submit", lambda self, job, /, *args, **named: submit(self, run_job, functools.partial(job, *args, **named))
    yield from ((threading, "Lock", Lock), (threading, "_allocate_lock", Lock), (threading, "_CRLock", None))
    yield from ((threading.Thread, "start", start_thread), (threading.Thread, "join", join_thread))
    yield threading.Thread, "is_alive", lambda self: self in host.threads or self is threading.main_thread()
    yield queue, "SimpleQueue", cast(Any, queue)._PySimpleQueue
    yield time, "sleep", sleep
    # The size of a pool must not depend on the machine.
    yield from ((os, name, lambda: 4) for name in ("cpu_count", "process_cpu_count"))
    yield _thread, "start_new_thread", refusal("_thread.start_new_thread", "use threading.Thread")


# The disk


def sync(path: str, **terms: bool) -> None:
    within = os.path.relpath(os.path.realpath(path), os.path.realpath(host.start["disk"]))
    if within.split(os.sep)[0] != os.pardir:
        host.exchange({"type": "sync", "path": os.path.normpath(os.path.join(host.start["disk"], within)), **terms})


def path_of(descriptor: int) -> str:
    if sys.platform == "darwin":
        return os.fsdecode(fcntl.fcntl(descriptor, fcntl.F_GETPATH, bytes(1024)).rstrip(b"\0"))
    return os.readlink(f"/proc/self/fd/{descriptor}")


def fsync(file: Any) -> None:
    descriptor = file if isinstance(file, int) else file.fileno()
    dawdle()
    sync_written_through()
    if os.fstat(descriptor).st_nlink:
        sync(path_of(descriptor))


def sync_all() -> None:
    for folder, _, names in sorted(os.walk(host.start["disk"]), reverse=True):
        for name in (*sorted(names), os.curdir):
            sync(os.path.join(folder, name))


class SynchronousFile:
    """One that was opened with O_SYNC. Its writes cannot be seen, so its content is watched."""

    def __init__(self, descriptor: int) -> None:
        self.descriptor, self.copy = descriptor, os.dup(descriptor)
        self.content: bytes | None = None

    def sync(self) -> bool:
        """Says whether the program still has it open."""
        with contextlib.suppress(OSError):
            with open(path_of(self.copy), "rb") as file:
                before, self.content = self.content, file.read()
            if self.content != before:
                sync(file.name)
            if os.path.sameopenfile(self.descriptor, self.copy):
                return True
        os.close(self.copy)
        return False


def sync_written_through() -> None:
    host.synchronous = [file for file in host.synchronous if file.sync()]


def audit(event: str, args: tuple[Any, ...]) -> None:
    """Hears of what C code does. Its syncs cannot be seen, so its files keep all that is written."""
    if event == "sqlite3.connect":
        path = os.fsdecode(args[0])
        path = urllib.parse.unquote(urllib.parse.urlsplit(path).path) if path.startswith("file:") else path
        if path not in ("", ":memory:"):
            sync(path, always=True)
    elif event == "mmap.__new__" and args[0] >= 0:
        sync(path_of(args[0]), always=True)
    elif event == "os.rename":
        sync_written_through()
    elif event == "socket.__new__":
        refuse("a socket of the operating system", USE_STREAMS)


def simulated_disk() -> Replacements:
    real_open, open_database = os.open, dbm.open

    def open_descriptor(path: Any, flags: int, *args: Any, **named: Any) -> int:
        descriptor = real_open(path, flags, *args, **named)
        if flags & (os.O_SYNC | os.O_DSYNC):
            host.synchronous.append(SynchronousFile(descriptor))
        return descriptor

    def open_dbm(file: Any, *args: Any, **named: Any) -> object:
        sync(os.fsdecode(file), always=True)
        return open_database(file, *args, **named)

    yield from ((os, "fsync", fsync), (os, "fdatasync", fsync), (os, "sync", sync_all))
    yield from ((os, "open", open_descriptor), (dbm, "open", open_dbm))


# The network

USE_STREAMS = "use asyncio's streams or protocols"


def os_error(number: int) -> OSError:
    return OSError(number, os.strerror(number))


class Socket:
    """What the operating system would keep of a TCP socket. It can be set up by hand, and is then given to asyncio."""

    def __init__(self, family: int = socket.AF_INET, type: int = socket.SOCK_STREAM, proto: int = 0, fileno: Any = None) -> None:
        if family not in (socket.AF_INET, socket.AF_INET6) or type != socket.SOCK_STREAM or fileno is not None:
            refuse("a UDP socket" if type == socket.SOCK_DGRAM else "a Unix, raw or inherited socket", "use TCP over IPv4")
        self.host, self.family, self.type, self.proto = host, socket.AddressFamily(family), socket.SOCK_STREAM, proto
        self.descriptor = next(host.descriptors)
        self.timeout: float | None = None
        self.options: dict[tuple[int, int], Any] = {}
        self.address: Address = ("0.0.0.0", 0)
        self.peer: Address | None = None
        # Its name in the node protocol, until the link is gone.
        self.link: str | None = None
        self.room: float = host.start.get("buffers") or math.inf
        # An empty chunk is the end of the stream.
        self.unread: deque[bytes] = deque()
        self.backlog: deque[Socket] = deque()
        self.error: int | None = None
        self.has_heard_eof = self.is_shut = False
        self.watcher: asyncio.Handle | None = None

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(_socket.socket, name) and name not in ("accept", "dup", "makefile", "sendfile"):
            raise AttributeError(f"'socket' object has no attribute {name!r}")
        return refusal(f"socket.{name}", USE_STREAMS)

    def __enter__(self) -> Socket:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __hash__(self) -> int:
        return seeded_hash(self)

    def tell(self, kind: str, **terms: object) -> None:
        if self.link is not None:
            self.host.outputs.append({"type": kind, "link": self.link, **terms})

    def hear(self, event: Message) -> None:
        kind = event["type"]
        if kind == "received":
            self.unread.append(bytes.fromhex(event["hex"]))
        elif kind == "room":
            self.room += event["bytes"]
        elif kind == "closed":
            self.unlink()
        if kind == "closed" and event.get("why"):
            self.unread.clear()
            self.error = errno.EPIPE if self.has_heard_eof and event["why"] == "reset" else ERRORS[event["why"]]
        elif kind in ("eof", "closed"):
            self.has_heard_eof = True
            self.unread.append(b"")
        self.stir()

    def stir(self) -> None:
        if self.watcher:
            loop: Loop = cast(Any, self.watcher)._loop
            loop._ready.append(self.watcher)
            loop._write_to_self()

    def attach(self, link: str, address: Address) -> None:
        self.link, self.address, self.host.sockets[link] = link, address, self

    def unlink(self) -> None:
        self.host.sockets.pop(self.link or "", None)
        self.link = None

    def welcome(self, link: str, peer: Address) -> None:
        end = Socket()
        end.peer, end.options = peer, dict(self.options)
        end.attach(link, self.address)
        self.backlog.append(end)
        self.stir()

    def dial(self, address: Address) -> None:
        if self.family != socket.AF_INET:
            refuse("a connection over IPv6", "dial an IPv4 address")
        self.peer, number = (socket.gethostbyname(address[0]), address[1]), next(self.host.dials)
        self.attach(f"out{number}", (self.address[0], self.address[1] or 49152 + number % 16384))
        self.tell("dial", ip=self.peer[0], port=self.peer[1])

    def put(self, data: bytes | bytearray | memoryview) -> None:
        digits, outputs = data.hex(), self.host.outputs
        self.room -= len(digits) // 2
        if outputs and outputs[-1]["type"] == "send" and outputs[-1]["link"] == self.link:
            outputs[-1]["hex"] += digits
        else:
            self.tell("send", hex=digits)

    def bind(self, address: Address) -> None:
        ip = socket.getaddrinfo(address[0] or None, 0, self.family, flags=socket.AI_PASSIVE)[0][4][0]
        self.address = (ip, address[1] or self.host.start["port"], *address[2:])

    def listen(self, backlog: int = 0) -> None:
        if self.family == socket.AF_INET6:
            # Nobody calls over IPv6.
            if not self.getsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY):
                refuse("a socket for both IPv4 and IPv6", "listen on an IPv4 address")
        elif self.host.listener is None:
            self.bind(self.address)
            self.host.listener = self
            self.host.outputs.append({"type": "listen", "port": self.address[1]})
        elif self.host.listener is not self:
            refuse("a second listening socket", "open it only outside the simulator")

    def shutdown(self, how: int) -> None:
        if self.error or self.peer is None:
            raise os_error(errno.ENOTCONN)
        if how != socket.SHUT_RD and not self.is_shut:
            self.is_shut = True
            self.tell("shut")
        if how != socket.SHUT_WR:
            self.unread.append(b"")
            self.stir()

    def close(self) -> None:
        linger = self.options.get((socket.SOL_SOCKET, socket.SO_LINGER))
        if any(self.unread) or isinstance(linger, bytes) and any(linger[:4]) and not any(linger[4:]):
            self.tell("abort", reset=True)
        else:
            self.tell("abort" if self.room < 0 else "close")
        self.unlink()
        self.descriptor, self.watcher = -1, None
        if self.host.listener is self:
            self.host.listener = None
        while self.backlog:
            self.backlog.popleft().close()

    def setsockopt(self, level: int, option: int, value: Any) -> None:
        self.options[level, option] = value

    def getsockopt(self, level: int, option: int, size: int = 0) -> Any:
        is_buffer = level == socket.SOL_SOCKET and option in (socket.SO_SNDBUF, socket.SO_RCVBUF)
        value = self.options.get((level, option), (self.host.start.get("buffers") or 131072) if is_buffer else 0)
        return struct.pack("i", value).ljust(size, b"\0") if size and isinstance(value, int) else value

    def getsockname(self) -> Address:
        return self.address

    def getpeername(self) -> Address:
        if self.error or self.peer is None:
            raise os_error(errno.ENOTCONN)
        return self.peer

    def fileno(self) -> int:
        return self.descriptor

    def setblocking(self, is_blocking: bool) -> None:
        self.timeout = None if is_blocking else 0.0

    def settimeout(self, timeout: float | None) -> None:
        self.timeout = timeout

    def gettimeout(self) -> float | None:
        return self.timeout

    def set_inheritable(self, is_inheritable: bool) -> None:
        pass


class Transport(asyncio.transports._FlowControlMixin):
    """Behaves as asyncio's own does. Its write buffer is kept by the simulator: it is what exceeds the socket's room."""

    _sendfile_compatible = asyncio.constants._SendfileMode.FALLBACK
    _loop: Loop
    _maybe_pause_protocol: Callable[[], None]
    _maybe_resume_protocol: Callable[[], None]

    def __init__(self, loop: Loop, end: Socket, protocol: Any, server: Any = None) -> None:
        view = asyncio.trsock.TransportSocket(cast(Any, end))
        super().__init__({"peername": end.peer, "sockname": end.address, "socket": view}, loop)
        self._end, self._protocol, self._server = end, protocol, server
        self._is_closing = self._is_lost = self._is_paused = self._has_read_eof = self._has_written_eof = False
        end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._for_server = (self,) if sys.version_info >= (3, 13) else ()
        if server:
            server._attach(*self._for_server)
        loop.call_soon(self._begin)

    def __hash__(self) -> int:
        return seeded_hash(self)

    def _begin(self) -> None:
        self._end.watcher = asyncio.Handle(self._poll, (), self._loop)
        if self._end.unread or self._end.error:
            self._end.stir()
        self._protocol.connection_made(self)
        if isinstance(self._protocol, asyncio.StreamReaderProtocol) and (handler := getattr(self._protocol, "_task", None)):
            # Nobody awaits a connection's handler.
            handler.add_done_callback(lambda task: self._end.host.report(task._exception))

    def _poll(self) -> None:
        end = self._end
        if self._is_lost:
            return
        is_reading = not (self._is_closing or self._is_paused or self._has_read_eof)
        if end.error:
            # As with a real socket, only a read or a write finds out.
            if is_reading or end.room < 0:
                self._lose(os_error(end.error))
            return
        if is_reading and end.unread:
            try:
                self._read()
            except (SystemExit, KeyboardInterrupt):
                raise
            except BaseException as error:
                self._loop.call_exception_handler({"message": "Fatal error on transport", "exception": error})
                self._lose(error)
            if end.unread:
                end.stir()
        if not self._is_lost:
            self._maybe_resume_protocol()
        if self._is_closing and end.room >= 0:
            self._lose(None)

    def _read(self) -> None:
        unread, protocol = self._end.unread, self._protocol
        data = unread.popleft()
        if not data:
            self._has_read_eof = True
            # With simple TCP, the link is gone both ways.
            if not protocol.eof_received() or self._end.link is None:
                self.close()
        elif isinstance(protocol, asyncio.BufferedProtocol):
            with memoryview(protocol.get_buffer(-1)).cast("B") as buffer:
                if not (size := min(len(buffer), len(data))):
                    raise RuntimeError("get_buffer() returned an empty buffer")
                buffer[:size] = data[:size]
            if size < len(data):
                unread.appendleft(data[size:])
            protocol.buffer_updated(size)
        else:
            protocol.data_received(data)

    def _lose(self, error: BaseException | None) -> None:
        if not self._is_lost:
            self._is_closing = self._is_lost = True
            self._end.close()
            if not self._loop.is_closed():
                self._loop.call_soon(self._finish, error)

    def _finish(self, error: BaseException | None) -> None:
        try:
            self._protocol.connection_lost(error)
        finally:
            self._protocol = None
            if self._server:
                self._server._detach(*self._for_server)

    def write(self, data: Any) -> None:
        if not isinstance(data, (bytes, bytearray, memoryview)):
            raise TypeError(f"data argument must be a bytes-like object, not {type(data).__name__!r}")
        if self._has_written_eof:
            raise RuntimeError("Cannot call write() after write_eof()")
        end = self._end
        if not data or self._is_lost:
            return
        if end.error or end.is_shut:
            return self._lose(os_error(end.error or errno.EPIPE))
        end.put(data)
        if end.room < 0:
            self._maybe_pause_protocol()

    def write_eof(self) -> None:
        if not self._is_closing and not self._has_written_eof:
            self._has_written_eof = True
            self._end.shutdown(socket.SHUT_WR)

    def can_write_eof(self) -> bool:
        return True

    def get_write_buffer_size(self) -> int:
        return 0 if self._is_lost else int(max(0, -self._end.room))

    def close(self) -> None:
        if self._end.room >= 0:
            self._lose(None)
        else:
            self.pause_reading()
            self._is_closing = True

    def abort(self) -> None:
        self._lose(None)

    def is_closing(self) -> bool:
        return self._is_closing

    def is_reading(self) -> bool:
        return not self._is_closing and not self._is_paused

    def pause_reading(self) -> None:
        if self.is_reading():
            self._is_paused = True
            self._end.tell("pause")

    def resume_reading(self) -> None:
        if self._is_paused and not self._is_closing:
            self._is_paused = False
            self._end.tell("resume")
            self._end.stir()

    def get_protocol(self) -> Any:
        return self._protocol

    def set_protocol(self, protocol: Any) -> None:
        self._protocol = protocol


def look_up(host: Any, port: Any, family: int = 0, type: int = 0, proto: int = 0, flags: int = 0) -> Any:
    """Knows addresses, and the host's own name."""
    name = host.decode() if isinstance(host, bytes) else host
    name = ("::1" if family == socket.AF_INET6 else "127.0.0.1") if name == "localhost" else name
    if name and not flags & socket.AI_NUMERICHOST and ":" not in name and not name.replace(".", "").isdigit():
        refuse(f"a look-up of the name {name!r}", "give an IPv4 address")
    return getaddrinfo(name, port, family or (0 if name else socket.AF_INET), type, proto, flags | socket.AI_NUMERICHOST)


def look_up_address(address: str) -> NoReturn:
    raise socket.herror(1, "Unknown host")


def simulated_network() -> Replacements:
    yield from ((socket, "socket", Socket), (socket, "getaddrinfo", look_up), (socket, "gethostbyaddr", look_up_address))
    yield socket, "getnameinfo", lambda address, flags: getnameinfo(address, flags | socket.NI_NUMERICHOST)
    yield socket, "gethostname", lambda: "localhost"
    yield socket, "gethostbyname", lambda name: look_up(name, 0, socket.AF_INET)[0][4][0]
    yield socket, "gethostbyname_ex", lambda name: (name, [], [socket.gethostbyname(name)])
    yield select, "select", refusal("select", USE_STREAMS)
    yield selectors._BaseSelectorImpl, "register", refusal("a selector", USE_STREAMS)


# The event loop


class Future(asyncio.Future[Any]):
    __hash__ = seeded_hash


class Task(asyncio.Task[Any]):
    __hash__ = seeded_hash


class Loop(asyncio.BaseEventLoop):
    """Runs callbacks until none is ready, and then waits for an input."""

    _ready: deque[Any]
    _stopping: bool
    _check_closed: Callable[[], None]

    def __init__(self, selector: object = None) -> None:
        super().__init__()
        self._host = host
        self._sleeper: Strand | None = None
        self._timers: list[tuple[float, int, int, asyncio.TimerHandle]] = []
        # Time stands still within a turn, so timers that a real clock would tell apart are kept in order by a count.
        # With simple TCP they are not, since saved scenarios depend on the order that the heap gives them.
        self._count = itertools.count(step=host.start.get("tcp") == "full")

    def time(self) -> float:
        return self._host.now / 1000

    def call_at(self, when: float, callback: Any, *args: Any, context: Any = None) -> Any:  # type: ignore[override, unused-ignore]
        self._check_closed()
        timer = asyncio.TimerHandle(when, callback, args, self, context)
        heapq.heappush(self._timers, (when, next(self._count), self._host.deadline(when), timer))
        return timer

    def _run_once(self) -> None:
        host, ready, timers = self._host, self._ready, self._timers
        host.check()
        if not ready:
            host.tidy()
        if not ready and not self._stopping:
            while timers and timers[0][3].cancelled():
                heapq.heappop(timers)
            self._sleeper = host.running
            is_due = host.wait(timers[0][2] if timers else None)
            self._sleeper = None
            while is_due and timers and timers[0][2] <= host.now:
                ready.append(heapq.heappop(timers)[3])
        for _ in range(len(ready)):
            handle = ready.popleft()
            if not handle._cancelled:
                handle._run()
        # A traceback holds this frame, which must not keep a failed task alive.
        handle = None

    def _write_to_self(self) -> None:
        if self._sleeper:
            self._host.wake(self._sleeper)

    def create_future(self) -> Any:
        return Future(loop=self)

    def create_task(self, coro: Any, **options: Any) -> Any:
        task = super().create_task(coro, **options)
        task.add_done_callback(self._host.note_failure)
        return task

    def call_exception_handler(self, context: Message) -> None:
        self._host.report(context.get("exception"))
        if self.get_exception_handler() and not self._host.is_over:
            super().call_exception_handler(context)
        elif "exception" not in context:
            print(context.get("message"), file=sys.stderr)

    def _start_serving(self, factory: Any, listener: Socket, tls: Any, server: Any, *_: object) -> None:
        def accept() -> None:
            while listener.backlog:
                Transport(self, listener.backlog.popleft(), factory(), server)

        if tls:
            self.start_tls()
        listener.watcher = asyncio.Handle(accept, (), self)
        listener.stir()

    def _stop_serving(self, listener: Socket) -> None:
        listener.close()

    async def sock_connect(self, sock: Any, address: Any) -> None:
        answered = self.create_future()
        sock.watcher = asyncio.Handle(lambda: answered.done() or answered.set_result(None), (), self)
        sock.dial(address)
        await answered
        if sock.error:
            raise OSError(sock.error, f"Connect call failed {address}")

    def _make_socket_transport(self, sock: Socket, protocol: Any, waiter: Any) -> Transport:
        transport = Transport(self, sock, protocol)
        self.call_soon(lambda: waiter.done() or waiter.set_result(None))
        return transport

    def add_signal_handler(self, sig: int, callback: Any, *args: Any) -> None:  # type: ignore[override, unused-ignore]
        self._host.signals[sig] = lambda *_: self.call_soon_threadsafe(callback, *args)

    def remove_signal_handler(self, sig: int) -> bool:
        return self._host.signals.pop(sig, None) is not None

    start_tls = _make_ssl_transport = refusal("TLS", "use it only outside the simulator")
    create_datagram_endpoint = refusal("a UDP socket", "use TCP over IPv4")
    create_unix_server = create_unix_connection = refusal("a Unix socket", "use TCP over IPv4")
    connect_read_pipe = connect_write_pipe = refusal("a pipe", "use it only outside the simulator")
    _make_subprocess_transport = refusal("a subprocess", "do that work in this program")


def simulated_loop() -> Replacements:
    for name in vars(asyncio.AbstractEventLoop):
        if name.startswith("sock_") and name != "sock_connect" or name.endswith(("_reader", "_writer")):
            yield Loop, name, refusal(f"loop.{name}", USE_STREAMS)
    policy = cast(Any, asyncio.unix_events)._UnixDefaultEventLoopPolicy
    yield from ((policy, "_loop_factory", Loop), (asyncio, "SelectorEventLoop", Loop), (asyncio, "EventLoop", Loop))
    yield asyncio.tasks, "Task", Task
    if sys.version_info >= (3, 12):
        yield asyncio, "eager_task_factory", asyncio.create_eager_task_factory(cast(Any, Task))
    uvloop = sys.modules["uvloop"] = types.ModuleType("uvloop")
    vars(uvloop).update(install=lambda: None, run=asyncio.run, new_event_loop=Loop, Loop=Loop, EventLoopPolicy=policy)


# The process


def set_signal(number: int, handler: Any) -> Any:
    before, host.signals[number] = host.signals.get(number, signal.SIG_DFL), handler
    return before


def raise_signal(number: int) -> None:
    handler = host.signals.get(number, signal.default_int_handler if number == signal.SIGINT else None)
    if callable(handler):
        handler(number, None)
    elif handler != signal.SIG_IGN:
        refuse("a signal that has no handler", "use sys.exit")


def at_exit(handler: Any, /, *args: Any, **named: Any) -> Any:
    host.exit_handlers.append(functools.partial(handler, *args, **named))
    return handler


def not_at_exit(handler: Any) -> None:
    host.exit_handlers = [it for it in host.exit_handlers if it.func != handler]


def simulated_process() -> Replacements:
    child = refusal("a subprocess", "do that work in this program")
    yield from ((subprocess.Popen, "__init__", child), (_posixsubprocess, "fork_exec", child))
    yield from ((os, name, child) for name in ("fork", "forkpty", "system", "posix_spawn", "posix_spawnp", "execv", "execve"))
    yield from ((signal, "signal", set_signal), (signal, "raise_signal", raise_signal))
    yield from ((atexit, "register", at_exit), (atexit, "unregister", not_at_exit))
    yield os, "kill", lambda pid, number: raise_signal(number) if pid == os.getpid() else refuse("os.kill", "leave it out")
    for name in ("alarm", "setitimer", "pause", "sigwait"):
        yield signal, name, refusal(f"signal.{name}", "use asyncio's timers and signal handlers")
    loader = importlib.machinery.SourceFileLoader
    yield loader, "get_code", functools.cache(loader.get_code)


class Stderr(io.TextIOWrapper):
    def write(self, text: str) -> int:
        return len(text) if "host" in globals() and host.is_over else super().write(text)


def show_where_it_hangs(_: int, frame: types.FrameType | None) -> NoReturn:
    for thread, strand in host.threads.items():
        if strand is host.running:
            frame = sys._current_frames()[thread.ident or 0]
    print(f"It is at:\n{own_frames(traceback.extract_stack(frame))}", end="", file=sys.stderr, flush=True)
    os._exit(1)


def run_program(code: types.CodeType) -> None:
    """From its first line to its last, and then what Python does at exit."""
    program = sys.modules["__main__"] = types.ModuleType("__main__")
    program.__file__ = code.co_filename
    try:
        exec(code, vars(program))
    except SystemExit as ending:
        host.check()
        print(f"the program exits with {ending.code}", file=sys.stderr)
    cast(Any, concurrent.futures.thread)._python_exit()
    while thread := next((thread for thread in host.threads if not thread.daemon), None):
        thread.join()
    while host.exit_handlers:
        host.exit_handlers.pop()()


def live(code: types.CodeType) -> None:
    """Runs the program, until the simulator starts another run."""
    random.seed()
    os.chdir(host.start["disk"])
    for name, value in host.start.get("player", {}).items():
        os.environ[f"MINDTRIS_{name.upper()}"] = "" if value is None else value if isinstance(value, str) else json.dumps(value)
    os.environ["MINDTRIS_REVISION"] = host.start["revision"]
    try:
        run_program(code)
    except BaseException as error:
        host.check()
        host.crash(describe(error))
    host.has_ended = True
    host.review_failures()
    if host.start["role"] == "server":
        host.crash("the server has come to its end, and serves no more")
    for end in filter(None, (*host.sockets.values(), host.listener)):
        end.close()
    # Its daemon threads end with it.
    host.waiting.clear()
    while True:
        host.end_turn()


def forget(is_own: Callable[[str], bool]) -> None:
    """Drops the program's threads, modules and traces in the library, so that nothing of one run is left in the next."""
    for strand in list(host.threads.values()):
        strand.baton.release()
        host.main.baton.acquire()
    for file in host.synchronous:
        os.close(file.copy)
    adapter = sys.modules["__main__"] = sys.modules["simulated"]
    for name, module in list(sys.modules.items()):
        if isinstance(module, types.ModuleType) and module is not adapter and is_own(vars(module).get("__file__") or ""):
            del sys.modules[name]
    for logger in (logging.root, *logging.root.manager.loggerDict.values()):
        getattr(logger, "handlers", []).clear()
    vars(asyncio.events).update(_event_loop_policy=None)
    vars(concurrent.futures.thread).update(_shutdown=False, _threads_queues=weakref.WeakKeyDictionary())
    vars(tempfile).update(_name_sequence=None)
    cast(Any, weakref.finalize)._shutdown = False
    vars(uuid).update(_last_timestamp=None, _last_timestamp_v6=None, _last_timestamp_v7=None)
    for remains in vars(host).values():
        if isinstance(remains, (list, dict, deque)) and remains is not host.start and remains is not host.next_start:
            remains.clear()
    host.listener = None
    gc.collect()
    # A set's order depends on what it once held.
    for name in ("_all_tasks", "_scheduled_tasks"):
        getattr(asyncio.tasks, name, set()).clear()


def main() -> None:
    global host, channel
    if len(sys.argv) < 2 or sys.stdin.isatty():
        sys.exit("The simulator runs this: mindtris-sim run --server 'node:python3 simulated.py server.py'")
    # Otherwise the order of a set of strings, and the local time, would differ between processes.
    pinned = {"PYTHONHASHSEED": "0", "TZ": "UTC"}
    home, execve, environment = os.getcwd(), os.execve, {**os.environ, **pinned}
    command = [sys.executable, *sys.orig_argv[1:]]
    if environment != dict(os.environ):
        execve(sys.executable, command, environment)
    del sys.argv[0]
    path = os.path.abspath(sys.argv[0])
    with open(path, "rb") as source:
        code = compile(source.read(), path, "exec", dont_inherit=True)
    sys.path[:] = [os.path.abspath(folder) for folder in (os.path.dirname(path), *sys.path)]
    folders = (os.path.join(sys.path[0], ""), os.path.join(sys.path[1], ""))
    channel = open(os.dup(0), "rb"), open(os.dup(1), "wb")  # noqa: SIM115
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr = Stderr(open(2, "wb", closefd=False), "utf-8", "backslashreplace")  # noqa: SIM115
    sys.modules["simulated"] = sys.modules["__main__"]

    def is_own(file: str) -> bool:
        return file.startswith(folders) and "site-packages" not in file

    def start_afresh(*_: object) -> NoReturn:
        """A bare `except` in a loop keeps a program from unwinding. A new process takes the next run over."""
        os.dup2(channel[0].fileno(), 0)
        os.dup2(channel[1].fileno(), 1)
        os.chdir(home)
        execve(sys.executable, command, {**environment, "MINDTRIS_START": json.dumps(host.next_start)})

    signal.signal(signal.SIGINT, show_where_it_hangs)
    signal.signal(signal.SIGALRM, start_afresh)
    parts = seeded_chance(is_own), simulated_clocks(), simulated_threads(), simulated_disk(), simulated_network()
    for owner, name, replacement in itertools.chain(*parts, simulated_loop(), simulated_process()):
        setattr(owner, name, replacement)
    sys.addaudithook(audit)
    sys.dont_write_bytecode = True
    # Finalisers must run at the same points in every run.
    gc.disable()
    gc.freeze()
    handed_over = os.environ.get("MINDTRIS_START")
    start = json.loads(handed_over) if handed_over else converse({"type": "hello", "version": VERSION, "syncs": True})
    while start is not None:
        host = Host(start)
        with contextlib.suppress(Over):
            contextvars.Context().run(live, code)
        forget(is_own)
        setitimer(signal.ITIMER_REAL, 0)
        start = host.next_start


if __name__ == "__main__":
    main()
