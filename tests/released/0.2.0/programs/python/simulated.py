"""Runs an ordinary asyncio program as a node of mindtris-sim, in simulated time.

    mindtris-sim explore --server 'node:python3 simulated.py server.py'

`start_server`, `open_connection`, `sleep` and `wait_for` work as usual. `random`, `secrets` and `time`
follow the seed, `print` goes to the trace, and the working directory is a disk that outlives crashes.
`sign`, `verify`, `encrypt` and `decrypt` ask the simulator, which is far faster than RSA in Python.
See docs/python.md and docs/node-protocol.md of mindtris-sim.
"""

from __future__ import annotations

import _thread
import asyncio
import functools
import gc
import heapq
import importlib.machinery
import io
import json
import logging
import math
import os
import random
import signal
import socket
import subprocess
import sys
import threading
import time
import traceback
import types
from collections.abc import Callable
from typing import Any, NoReturn, cast

VERSION = 1
EPOCH = 1_292_112_000
TURNS_BETWEEN_COLLECTIONS = 2000
# What a connection that ends raises. It is no bug to let these end a task.
ENDINGS = (ConnectionError, EOFError, TimeoutError, asyncio.TimeoutError)

Message = dict[str, Any]
Address = tuple[str, int]
Key = tuple[int, int]
Factory = Callable[[], asyncio.Protocol]


class Over(SystemExit):
    """Unwinds a program whose run has ended. Nothing that it still does is heard."""


class Host:
    """One life of the program, from a `start` line to the next."""

    def __init__(self, start: Message) -> None:
        self.start = start
        self.now: int = start["now"]
        self.is_over = False
        self.has_ended = False
        self.next_start: Message | None = None
        self.outputs: list[Message] = []
        self.links: dict[str, Link] = {}
        self.listener: Listener | None = None
        self.failed: list[tuple[asyncio.Future[Any], bool]] = []
        self.is_accepting = False
        self.dials = 0
        self.turns = 0

    def check(self) -> None:
        if self.is_over:
            raise Over

    def exchange(self, message: Message) -> Message:
        self.check()
        sys.stderr.flush()
        reply = converse(message)
        if reply is None or reply["type"] == "start":
            self.is_over, self.next_start = True, reply
            raise Over
        return reply

    def end_turn(self, deadline: int | None) -> bool:
        """Hands the next input to the program, and says whether it is the timer."""
        self.report_failures()
        is_waiting = self.start["role"] == "player" and not self.has_ended
        outputs, self.outputs = self.outputs, []
        waiting_for = "its program to end" if is_waiting else None
        event = self.exchange({"type": "done", "outputs": outputs, "deadline": deadline, "waiting_for": waiting_for})
        self.now = event["now"]
        self.turns += 1
        if self.turns % TURNS_BETWEEN_COLLECTIONS == 0:
            gc.collect()
        if event["type"] == "accepted":
            self.accept(event["link"], (event["ip"], event["port"]))
        elif link := self.links.get(event.get("link", "")):
            link.loop.call_soon(link.take, event)
        return bool(event["type"] == "timer")

    def accept(self, name: str, peer: Address) -> None:
        if self.listener is None:
            self.outputs.append({"type": "close", "link": name})
        else:
            self.listener.loop.call_soon(self.listener.welcome, name, peer)

    def report_failures(self) -> None:
        """A connection's handler has nobody to catch for it. Another task may yet be awaited."""
        failed, self.failed = self.failed, []
        for task, is_handler in failed:
            if getattr(task, "_log_traceback", False) and (error := task.exception()) is not None:
                if is_handler and not isinstance(error, ENDINGS):
                    self.crash(describe(error))
                print("a task has failed:", describe(error), file=sys.stderr)
                # Looking at its exception has counted as catching it.
                cast(Any, task)._log_traceback = True

    def crash(self, text: str) -> NoReturn:
        while True:
            self.exchange({"type": "crash", "text": text})


host: Host
channel: tuple[io.BufferedReader, io.BufferedWriter]


def converse(message: Message) -> Message | None:
    channel[1].write(json.dumps(message, separators=(",", ":")).encode() + b"\n")
    channel[1].flush()
    line = channel[0].readline()
    return json.loads(line) if line else None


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


class Socket:
    """As much of a socket as programs look at."""

    family, type = socket.AF_INET, socket.SOCK_STREAM

    def __init__(self, port: int, peer: Address | None = None) -> None:
        self.port, self.peer = port, peer

    def getsockname(self) -> Address:
        return "0.0.0.0", self.port

    def getpeername(self) -> Address | None:
        return self.peer

    def setsockopt(self, *_: object) -> None:
        pass


class Link(asyncio.Transport):
    def __init__(self, loop: Loop, name: str, peer: Address) -> None:
        own = Socket(host.start["port"], peer)
        super().__init__({"peername": peer, "sockname": own.getsockname(), "socket": own})
        self.host, self.loop, self.name = host, loop, name
        self.protocol: Any = None
        self.dialling: asyncio.Future[bool] | None = None
        host.links[name] = self

    def take(self, event: Message) -> None:
        if self.is_closing():
            return
        if self.dialling is not None:
            if not self.dialling.done():
                self.dialling.set_result(event["type"] == "connected")
        elif event["type"] == "received":
            self.protocol.data_received(bytes.fromhex(event["hex"]))
        else:
            self.protocol.eof_received()
            self.close()

    def write(self, data: Any) -> None:
        if not self.is_closing():
            self.host.outputs.append({"type": "send", "link": self.name, "hex": bytes(data).hex()})

    def close(self) -> None:
        if self.host.links.pop(self.name, None):
            self.host.outputs.append({"type": "close", "link": self.name})
            if self.protocol is not None and not self.loop.is_closed():
                self.loop.call_soon(self.protocol.connection_lost, None)

    def abort(self) -> None:
        self.close()

    def is_closing(self) -> bool:
        return self.name not in self.host.links

    def get_protocol(self) -> Any:
        return self.protocol

    def set_protocol(self, protocol: Any) -> None:
        self.protocol = protocol

    def can_write_eof(self) -> bool:
        return False

    def write_eof(self) -> None:
        refuse("a half-closed connection", "close it")

    def get_write_buffer_size(self) -> int:
        return 0

    def set_write_buffer_limits(self, high: int | None = None, low: int | None = None) -> None:
        pass

    def pause_reading(self) -> None:
        pass

    def resume_reading(self) -> None:
        pass


class Listener(asyncio.AbstractServer):
    def __init__(self, loop: Loop, factory: Factory, port: int) -> None:
        if host.listener is not None:
            refuse("a second listening port", "open it only outside the simulator")
        self.host, self.loop, self.factory = host, loop, factory
        self.sockets = (Socket(port),)
        self.closed = asyncio.Event()
        host.listener = self
        host.outputs.append({"type": "listen", "port": port})

    def welcome(self, name: str, peer: Address) -> None:
        link = Link(self.loop, name, peer)
        link.protocol = self.factory()
        self.host.is_accepting = True
        link.protocol.connection_made(link)
        self.host.is_accepting = False

    def close(self) -> None:
        self.host.listener = None
        self.closed.set()

    def close_clients(self) -> None:
        pass

    def abort_clients(self) -> None:
        pass

    def get_loop(self) -> Loop:
        return self.loop

    def is_serving(self) -> bool:
        return not self.closed.is_set()

    async def start_serving(self) -> None:
        pass

    async def serve_forever(self) -> None:
        await self.closed.wait()

    async def wait_closed(self) -> None:
        await self.closed.wait()


class Loop(asyncio.BaseEventLoop):
    """Runs callbacks until none is ready, and then ends the turn."""

    _ready: Any
    _scheduled: list[asyncio.TimerHandle]
    _stopping: bool

    def __init__(self) -> None:
        super().__init__()
        self.host = host

    def time(self) -> float:
        return self.host.now / 1000

    def _run_once(self) -> None:
        self.host.check()
        if not self._ready and not self._stopping and self.host.end_turn(self.deadline()):
            while (deadline := self.deadline()) is not None and deadline <= self.host.now:
                self._ready.append(heapq.heappop(self._scheduled))
        for _ in range(len(self._ready)):
            handle = self._ready.popleft()
            if not handle.cancelled():
                handle._run()

    def deadline(self) -> int | None:
        while self._scheduled and self._scheduled[0].cancelled():
            heapq.heappop(self._scheduled)
        return math.ceil(round(min(self._scheduled[0].when(), 1e12) * 1000, 3)) if self._scheduled else None

    def _write_to_self(self) -> None:
        pass

    def create_task(self, coro: Any, **options: Any) -> Any:
        task, is_handler = super().create_task(coro, **options), self.host.is_accepting
        task.add_done_callback(lambda done: self.host.failed.append((done, is_handler)))
        return task

    def call_exception_handler(self, context: Message) -> None:
        error = context.get("exception")
        if self.host.is_over or self.host.has_ended or error is None or isinstance(error, ENDINGS):
            return
        # Not at once: this may be a finaliser, which no exception can leave.
        self.call_soon(self.host.crash, describe(error))

    async def create_server(self, protocol_factory: Any, host: Any = None, port: Any = None, **options: Any) -> Any:
        if options.get("ssl") or options.get("sock"):
            refuse("TLS or a socket of the program's own", "give start_server a host and a port")
        return Listener(self, protocol_factory, int(port or self.host.start["port"]))

    async def create_connection(self, protocol_factory: Any, host: Any = None, port: Any = None, **options: Any) -> Any:
        if options.get("ssl") or options.get("sock") or not str(host).replace(".", "").isdigit():
            refuse(f"a connection to {host!r}", "dial an IPv4 address, without TLS")
        self.host.dials += 1
        link = Link(self, f"out{self.host.dials}", (host, int(port)))
        self.host.outputs.append({"type": "dial", "link": link.name, "ip": host, "port": int(port)})
        link.dialling = self.create_future()
        try:
            if not await link.dialling:
                raise ConnectionRefusedError(f"cannot connect to {host}:{port}")
        except BaseException:
            link.close()
            raise
        link.dialling, link.protocol = None, protocol_factory()
        link.protocol.connection_made(link)
        return link, link.protocol

    def run_in_executor(self, executor: Any, func: Any, *args: Any) -> Any:  # type: ignore[override, unused-ignore]
        refuse("a thread", "call the function directly")

    def _make_subprocess_transport(self, *_: Any, **__: Any) -> NoReturn:
        refuse("a subprocess", "do that work in this program")

    def add_signal_handler(self, sig: int, callback: Any, *args: Any) -> None:  # type: ignore[override, unused-ignore]
        pass

    def remove_signal_handler(self, sig: int) -> bool:
        return False


class Stderr(io.TextIOWrapper):
    def write(self, text: str) -> int:
        return len(text) if "host" in globals() and host.is_over else super().write(text)


def own_frames(frames: traceback.StackSummary) -> str:
    """The program's part of a stack."""
    plumbing = (__file__, os.path.dirname(asyncio.__file__))
    return "".join(traceback.format_list([frame for frame in frames if not frame.filename.startswith(plumbing)]))


def describe(error: BaseException) -> str:
    frames = own_frames(traceback.extract_tb(error.__traceback__))
    return f"Traceback (most recent call last):\n{frames}{''.join(traceback.format_exception_only(error))}"


def refuse(what: str, advice: str) -> NoReturn:
    host.crash(f"{own_frames(traceback.extract_stack())}{what} cannot be simulated: {advice}")


def refusal(what: str, advice: str) -> Callable[..., NoReturn]:
    return lambda *_, **__: refuse(what, advice)


def show_where_it_hangs(_: int, frame: types.FrameType | None) -> NoReturn:
    print(f"It is at:\n{own_frames(traceback.extract_stack(frame))}", end="", file=sys.stderr, flush=True)
    os._exit(1)


def take_over_the_world() -> None:
    """Replaces all that would let real time, real chance or another thread in."""
    seed = random.Random.seed
    thread = refusal("a thread", "use asyncio tasks")
    child = refusal("a subprocess", "do that work in this program")
    blocking = refusal("a blocking socket", "use asyncio.start_server and asyncio.open_connection")
    replacements: list[tuple[object, str, object]] = [
        (asyncio, "new_event_loop", Loop),
        (asyncio.events, "new_event_loop", Loop),
        (time, "time", lambda: EPOCH + host.now / 1000),
        (time, "time_ns", lambda: (EPOCH * 1000 + host.now) * 10**6),
        *((time, name, lambda: host.now / 1000) for name in ("monotonic", "perf_counter")),
        *((time, name, lambda: host.now * 10**6) for name in ("monotonic_ns", "perf_counter_ns")),
        (time, "sleep", refusal("time.sleep", "await asyncio.sleep")),
        (os, "urandom", lambda size: entropy.randbytes(size)),
        (random, "_urandom", lambda size: entropy.randbytes(size)),
        (random.Random, "seed", lambda self, a=None, version=2: seed(self, os.urandom(16) if a is None else a, version)),
        (os, "fsync", lambda _: None),
        (threading.Thread, "start", thread),
        (_thread, "start_new_thread", thread),
        (subprocess.Popen, "__init__", child),
        *((os, name, child) for name in ("fork", "system", "posix_spawn")),
        (socket.socket, "__init__", blocking),
        (socket, "getaddrinfo", blocking),
    ]
    loader = importlib.machinery.SourceFileLoader
    replacements.append((loader, "get_code", functools.cache(loader.get_code)))
    for owner, name, replacement in replacements:
        setattr(owner, name, replacement)
    random.seed = cast(Any, random)._inst.seed
    signal.signal(signal.SIGINT, show_where_it_hangs)
    sys.dont_write_bytecode = True
    # Finalisers must run at the same points in every run.
    gc.disable()


entropy = random.Random(0)


def live(code: types.CodeType) -> None:
    """Runs the program from its first line, until the simulator starts another run."""
    entropy.seed(host.start["seed"])
    random.seed(os.urandom(16))
    os.chdir(host.start["disk"])
    for name, value in host.start.get("player", {}).items():
        os.environ[f"MINDTRIS_{name.upper()}"] = "" if value is None else value if isinstance(value, str) else json.dumps(value)
    os.environ["MINDTRIS_REVISION"] = host.start["revision"]
    asyncio.set_event_loop(Loop())
    program = sys.modules["__main__"] = types.ModuleType("__main__")
    program.__file__ = code.co_filename
    try:
        exec(code, vars(program))
    except SystemExit as ending:
        host.check()
        print(f"the program exits with {ending.code}", file=sys.stderr)
    except BaseException as error:
        host.crash(describe(error))
    if host.start["role"] == "server":
        host.crash("the server has come to its end, and serves no more")
    host.has_ended, host.listener = True, None
    for link in list(host.links.values()):
        link.close()
    while True:
        host.end_turn(None)


def forget(folders: tuple[str, ...], adapter: types.ModuleType) -> None:
    """Drops the program's own modules, so that nothing of one run is left in the next."""
    for name, module in list(sys.modules.items()):
        path = vars(module).get("__file__") or "" if isinstance(module, types.ModuleType) else ""
        if module is not adapter and path.startswith(folders) and "site-packages" not in path:
            del sys.modules[name]
    for logger in (logging.root, *logging.root.manager.loggerDict.values()):
        getattr(logger, "handlers", []).clear()
    host.links.clear()
    host.failed.clear()
    host.listener = None
    asyncio.set_event_loop(None)
    gc.collect()


def main() -> None:
    global host, channel
    if len(sys.argv) < 2 or sys.stdin.isatty():
        sys.exit("The simulator runs this: mindtris-sim run --server 'node:python3 simulated.py server.py'")
    if os.environ.get("PYTHONHASHSEED") != "0":
        # The order of a set of strings would differ between processes.
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], {**os.environ, "PYTHONHASHSEED": "0"})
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
    adapter = sys.modules["simulated"] = sys.modules["__main__"]
    take_over_the_world()
    gc.freeze()
    start = converse({"type": "hello", "version": VERSION})
    while start is not None:
        host = Host(start)
        try:
            live(code)
        except Over:
            start = host.next_start
        sys.modules["__main__"] = adapter
        forget(folders, adapter)


if __name__ == "__main__":
    main()
