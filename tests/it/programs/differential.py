"""Runs small asyncio programs under the adapter and on real loopback sockets, and compares what they see.

    python3 differential.py MINDTRIS_SIM [CASE...]

A case is a function of one side of a connection. It runs twice at once, as the server and as the client,
unless it is `alone`. In the simulator these are two hosts, and each case has its own stretch of a run.
"""

from __future__ import annotations

import asyncio
import concurrent.futures
import contextlib
import contextvars
import dataclasses
import datetime
import enum
import hashlib
import ipaddress
import json
import os
import pathlib
import queue
import shlex
import signal
import socket
import sqlite3
import struct
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Awaitable, Callable, Iterator
from typing import Any

SECONDS_A_CASE = 15
# A run in which no game moves on is stopped after 450 s.
CASES_A_RUN = 20
CHUNK = bytes(range(256)) * 256
# More than the buffers of both ends hold.
MOST_CHUNKS = 1000
Streams = tuple[asyncio.StreamReader, asyncio.StreamWriter]


class Side:
    def __init__(self, is_server: bool, ip: str, port: int, beat: float) -> None:
        self.is_server, self.ip, self.port, self.beat = is_server, ip, port, beat
        self.seen: list[str] = []

    def saw(self, *things: object) -> None:
        self.seen.append(" ".join(map(repr, things)))

    @contextlib.contextmanager
    def trying(self) -> Iterator[None]:
        try:
            yield
            self.saw("no error")
        except (Exception, asyncio.CancelledError) as error:
            self.saw(type(error).__name__, getattr(error, "errno", None))

    async def pause(self, beats: float = 1) -> None:
        """A beat is long enough for all that is under way to arrive."""
        await asyncio.sleep(beats * self.beat)

    async def dial(self, **options: Any) -> Streams:
        return await asyncio.open_connection(self.ip, self.port, **options)

    async def serve(self, handler: Any, **options: Any) -> Any:
        return await asyncio.start_server(handler, self.ip, self.port, **options)

    async def streams(self, **options: Any) -> Streams:
        if not self.is_server:
            return await self.dial(**options)
        accepted: asyncio.Future[Streams] = asyncio.Future()
        server = await self.serve(lambda *streams: accepted.set_result(streams), **options)
        with contextlib.closing(server):
            return await accepted

    async def attach(self, protocol: Witness) -> Any:
        loop = asyncio.get_running_loop()
        if not self.is_server:
            return (await loop.create_connection(lambda: protocol, self.ip, self.port))[0]
        with contextlib.closing(await loop.create_server(lambda: protocol, self.ip, self.port)):
            return await protocol.made


class Witness(asyncio.Protocol):
    """Notes each call. Data is noted as a whole, since TCP may cut it anywhere."""

    def __init__(self, me: Side, keeps_open: bool = False) -> None:
        self.me, self.keeps_open, self.data = me, keeps_open, bytearray()
        self.made: asyncio.Future[Any] = asyncio.Future()
        self.ended, self.lost = asyncio.Event(), asyncio.Event()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.made.set_result(transport)

    def data_received(self, data: bytes) -> None:
        self.data += data

    def eof_received(self) -> bool:
        self.me.saw("eof", bytes(self.data[:20]))
        self.ended.set()
        return self.keeps_open

    def pause_writing(self) -> None:
        self.me.saw("pause")

    def resume_writing(self) -> None:
        self.me.saw("resume")

    def connection_lost(self, error: Exception | None) -> None:
        self.me.saw("lost", type(error).__name__)
        self.lost.set()


Case = Callable[[Side], Awaitable[None]]
CASES: dict[str, tuple[Case, bool]] = {}


def between_two(case: Case) -> None:
    CASES[case.__name__] = case, True


def alone(case: Case) -> None:
    CASES[case.__name__] = case, False


def reset(writer: Any) -> None:
    writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    writer.close()


def fill(transport: Any) -> None:
    """Writes until the transport has to keep more than it likes."""
    for _ in range(MOST_CHUNKS):
        transport.write(CHUNK)
        if transport.get_write_buffer_size() > 2 * len(CHUNK):
            return
    raise AssertionError("nothing pushes back")


async def echo(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    with contextlib.closing(writer):
        async for line in reader:
            writer.write(line)


# Streams


@between_two
async def lines_and_exact_reads(me: Side) -> None:
    reader, writer = await me.streams()
    writer.writelines([b"one\ntw", bytearray(b"o;thr"), memoryview(b"ee")])
    writer.write_eof()
    me.saw(await reader.readline(), await reader.readuntil(b";"), await reader.readexactly(2))
    with me.trying():
        await reader.readexactly(4)
    me.saw(reader.at_eof(), writer.is_closing(), writer.can_write_eof())


@between_two
async def a_line_over_the_limit(me: Side) -> None:
    reader, writer = await me.streams(limit=64)
    writer.write(b"x" * 100)
    with me.trying():
        await reader.readline()
    await me.pause()


@between_two
async def an_answer_after_a_half_close(me: Side) -> None:
    reader, writer = await me.streams()
    if me.is_server:
        request = await reader.read()
        await me.pause()
        writer.write(request.upper())
    else:
        writer.write(b"request")
        writer.write_eof()
        with me.trying():
            writer.write(b"more")
        me.saw(await reader.read())
    writer.close()
    with me.trying():
        writer.write(b"too late")
    with me.trying():
        await writer.wait_closed()


@between_two
async def shutdown_on_the_socket(me: Side) -> None:
    reader, writer = await me.streams()
    if me.is_server:
        writer.write(b"last")
        writer.get_extra_info("socket").shutdown(socket.SHUT_RDWR)
    me.saw(await reader.read())
    await me.pause()


@between_two
async def writing_after_our_own_close(me: Side) -> None:
    reader, writer = await me.streams()
    if me.is_server:
        writer.write(b"before")
        writer.close()
        writer.write(b"after")
        with me.trying():
            await writer.drain()
    me.saw(await reader.read(), writer.is_closing())


@between_two
async def writing_to_an_end_that_has_closed(me: Side) -> None:
    reader, writer = await me.streams()
    if me.is_server:
        return writer.close()
    me.saw(await reader.read())
    for _ in range(2):
        with me.trying():
            writer.write(b"anybody?")
            await writer.drain()
        await me.pause()
        me.saw(writer.is_closing())
    with me.trying():
        await writer.wait_closed()


@between_two
async def write_eof_on_a_broken_link(me: Side) -> None:
    reader, writer = await me.streams()
    if me.is_server:
        return writer.close()
    await reader.read()
    writer.write(b"anybody?")
    await me.pause()
    with me.trying():
        writer.write_eof()


@between_two
async def linger_zero_resets(me: Side) -> None:
    reader, writer = await me.streams()
    if me.is_server:
        await me.pause()
        return reset(writer)
    for step in (reader.read, writer.drain, writer.wait_closed):
        with me.trying():
            await step()


@between_two
async def abort_with_nothing_unsent_is_orderly(me: Side) -> None:
    reader, writer = await me.streams()
    if me.is_server:
        writer.write(b"sent")
        writer.transport.abort()
    me.saw(await reader.read())


@between_two
async def closing_with_unread_data_resets(me: Side) -> None:
    reader, writer = await me.streams()
    transport: Any = writer.transport
    if me.is_server:
        transport.pause_reading()
        await me.pause(2)
        return writer.close()
    await me.pause()
    writer.write(b"unread")
    with me.trying():
        await reader.read()


@between_two
async def a_read_that_times_out_loses_nothing(me: Side) -> None:
    reader, writer = await me.streams()
    writer.write(b"ha")
    with me.trying():
        await asyncio.wait_for(reader.readexactly(4), me.beat)
    await me.pause()
    writer.write(b"lf")
    me.saw(await reader.readexactly(4))


@between_two
async def a_dial_that_nobody_hears(me: Side) -> None:
    if not me.is_server:
        # Nothing listens on the simulated server's next port. The real one is taken and does not listen.
        with me.trying():
            await asyncio.open_connection(me.ip, me.port + ("simulated" in sys.modules))


@between_two
async def what_a_transport_tells(me: Side) -> None:
    _, writer = await me.streams()
    transport, view = writer.transport, writer.get_extra_info("socket")
    me.saw(transport.get_write_buffer_limits(), transport.get_write_buffer_size(), isinstance(transport, asyncio.Transport))
    me.saw(writer.get_extra_info("sockname" if me.is_server else "peername")[1] == me.port)
    me.saw(writer.get_extra_info("ssl_object"), writer.get_extra_info("nonsense", 7))
    me.saw(view.family, view.type, view.gettimeout(), view.fileno() > 2, view.getpeername() == writer.get_extra_info("peername"))
    view.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    me.saw(view.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE), view.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY))
    transport.set_write_buffer_limits(high=1000)
    me.saw(transport.get_write_buffer_limits())
    with me.trying():
        transport.set_write_buffer_limits(high=1, low=2)
    with me.trying():
        writer.write("text")  # type: ignore[arg-type]
    await me.pause()
    writer.close()
    await writer.wait_closed()
    me.saw(view.fileno())


# Flow control


@between_two
async def drain_waits_for_the_reader(me: Side) -> None:
    reader, writer = await me.streams()
    if me.is_server:
        await me.pause(3)
        return me.saw((data := await reader.read()) == CHUNK * (len(data) // len(CHUNK)), len(data) > len(CHUNK))
    with me.trying():
        for _ in range(MOST_CHUNKS):
            writer.write(CHUNK)
            await asyncio.wait_for(writer.drain(), me.beat)
    await writer.drain()
    me.saw(writer.transport.get_write_buffer_size() <= writer.transport.get_write_buffer_limits()[0])
    writer.close()
    await writer.wait_closed()


@between_two
async def a_large_stream_arrives_whole(me: Side) -> None:
    reader, writer = await me.streams()
    if me.is_server:
        return me.saw(hashlib.sha1(await reader.read()).hexdigest())
    for count in range(16):
        writer.write(CHUNK[count:])
        await writer.drain()
    writer.close()
    await writer.wait_closed()


def with_a_full_buffer(name: str, ending: Callable[[Any], object]) -> None:
    async def case(me: Side) -> None:
        transport = await me.attach(witness := Witness(me))
        if me.is_server:
            transport.pause_reading()
            await me.pause(3)
            transport.resume_reading()
        else:
            await me.pause()
            fill(transport)
            ending(transport)
            await me.pause()
            me.saw(transport.is_closing(), witness.lost.is_set(), transport.get_write_buffer_size() > 0)
        await witness.lost.wait()

    CASES[f"{name}_with_a_full_buffer"] = case, True


with_a_full_buffer("close", lambda transport: transport.close())
with_a_full_buffer("abort", lambda transport: transport.abort())
with_a_full_buffer("write_eof", lambda transport: transport.write_eof())


@between_two
async def a_reset_wakes_drain(me: Side) -> None:
    _, writer = await me.streams()
    transport: Any = writer.transport
    if me.is_server:
        transport.pause_reading()
        await me.pause(2)
        return reset(writer)
    await me.pause()
    with me.trying():
        fill(transport)
        await writer.drain()
    me.saw(transport.get_write_buffer_size())


@between_two
async def nothing_comes_while_reading_is_paused(me: Side) -> None:
    transport = await me.attach(witness := Witness(me))
    if me.is_server:
        transport.pause_reading()
        transport.pause_reading()
        await me.pause(2)
        me.saw(transport.is_reading(), witness.data)
        transport.resume_reading()
    else:
        await me.pause()
        transport.write(b"held")
        transport.close()
    await witness.lost.wait()


@between_two
async def a_reset_is_not_seen_while_paused(me: Side) -> None:
    transport = await me.attach(witness := Witness(me))
    if me.is_server:
        transport.pause_reading()
        await me.pause(2)
        me.saw(transport.is_closing())
        transport.resume_reading()
    else:
        await me.pause()
        reset(transport)
    await witness.lost.wait()


# Protocols


@between_two
async def eof_received_keeps_the_link_open(me: Side) -> None:
    transport = await me.attach(witness := Witness(me, keeps_open=me.is_server))
    if me.is_server:
        await witness.ended.wait()
        await me.pause()
        transport.write(b"late")
        transport.close()
    else:
        transport.write_eof()
    await witness.lost.wait()


@between_two
async def a_buffered_protocol(me: Side) -> None:
    class Buffered(Witness, asyncio.BufferedProtocol):
        buffer = bytearray(4)

        def get_buffer(self, hint: int) -> Any:
            return memoryview(self.buffer)[1:]

        def buffer_updated(self, size: int) -> None:
            self.data += self.buffer[1 : 1 + size]

        def data_received(self, data: bytes) -> None:
            me.saw("the wrong call")

    transport = await me.attach(witness := Buffered(me))
    transport.write(b"in pieces of three")
    transport.write_eof()
    await witness.lost.wait()


@between_two
async def a_protocol_that_raises_loses_its_link(me: Side) -> None:
    class Touchy(Witness):
        def data_received(self, data: bytes) -> None:
            raise EOFError

    transport = await me.attach(witness := Touchy(me) if me.is_server else Witness(me))
    if not me.is_server:
        transport.write(b"x")
    await witness.lost.wait()


@between_two
async def changing_the_protocol(me: Side) -> None:
    transport = await me.attach(first := Witness(me))
    transport.set_protocol(second := Witness(me))
    if me.is_server:
        await me.pause()
        transport.write(b"second")
        transport.write_eof()
    await second.lost.wait()
    me.saw(first.data, first.lost.is_set())


@between_two
async def sending_a_file(me: Side) -> None:
    reader, writer = await me.streams()
    if me.is_server:
        with tempfile.TemporaryFile() as file, contextlib.closing(writer):
            file.write(b"from a file")
            file.seek(0)
            me.saw(await asyncio.get_running_loop().sendfile(writer.transport, file))
    me.saw(await reader.read())


# Servers


@between_two
async def several_clients_at_once(me: Side) -> None:
    async def visit(line: bytes) -> bytes:
        reader, writer = await me.dial()
        with contextlib.closing(writer):
            writer.write(line)
            return await reader.readline()

    if me.is_server:
        async with await me.serve(echo) as server:
            await me.pause(4)
        me.saw(server.is_serving(), server.sockets)
    else:
        me.saw(await asyncio.gather(*(visit(b"%d\n" % count) for count in range(5))))


@alone
async def the_life_of_a_server(me: Side) -> None:
    server = await me.serve(echo, start_serving=False)
    me.saw(server.is_serving(), [it.getsockname()[1] == me.port for it in server.sockets], isinstance(server, asyncio.Server))
    serving = asyncio.create_task(server.serve_forever())
    await me.pause()
    me.saw(server.is_serving(), server.get_loop() is asyncio.get_running_loop())
    with me.trying():
        await server.serve_forever()
    server.close()
    for step in (serving, server.wait_closed(), server.serve_forever()):
        with me.trying():
            await step


@between_two
async def closing_a_server_keeps_its_clients(me: Side) -> None:
    if me.is_server:
        server = await me.serve(echo)
        await me.pause(2)
        server.close()
        with me.trying():
            await asyncio.wait_for(server.wait_closed(), me.beat)
        await me.pause(4)
        await server.wait_closed()
        return
    reader, writer = await me.dial()
    await me.pause(4)
    writer.write(b"still there\n")
    me.saw(await reader.readline())
    writer.close()


@between_two
async def closing_all_clients(me: Side) -> None:
    if sys.version_info < (3, 13):
        return me.saw(hasattr(asyncio.Server, "close_clients"))
    elif me.is_server:
        async with await me.serve(echo) as server:
            await me.pause(2)
            server.close_clients()
    else:
        me.saw([await reader.read() for reader, _ in [await me.dial(), await me.dial()]])


@between_two
async def sockets_that_are_set_up_by_hand(me: Side) -> None:
    if me.is_server:
        async with await asyncio.start_server(echo, sock=socket.create_server((me.ip, me.port))):
            return await me.pause(3)
    own = socket.socket(socket.AF_INET, socket.SOCK_STREAM)
    own.setblocking(False)
    await asyncio.get_running_loop().sock_connect(own, (me.ip, me.port))
    reader, writer = await asyncio.open_connection(sock=own)
    writer.write(b"by hand\n")
    me.saw(await reader.readline())
    writer.close()


@between_two
async def a_handler_inherits_the_context(me: Side) -> None:
    name = contextvars.ContextVar("name", default=b"unset")

    async def tell(_: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        writer.write(name.get())
        writer.close()

    if me.is_server:
        name.set(b"set")
        async with await me.serve(tell):
            return await me.pause(3)
    reader, _writer = await me.dial()
    me.saw(await reader.read())


# Tasks and timers


async def fail(error: Exception) -> None:
    raise error


@alone
async def a_failure_that_is_awaited_later(me: Side) -> None:
    task = asyncio.create_task(fail(KeyError()))
    await me.pause()
    with me.trying():
        await task


@alone
async def timers_keep_their_order(me: Side) -> None:
    loop = asyncio.get_running_loop()
    timers = [loop.call_later(0.05, me.saw, count) for count in range(12)]
    timers[3].cancel()
    loop.call_soon(me.saw, "soon")
    await me.pause()


@alone
async def waiting_for_the_last_bit_of_a_deadline(me: Side) -> None:
    for clock in (time.time, time.monotonic):
        for length in (0.01, 0.007, 0.0333):
            deadline = clock() + length
            while (left := deadline - clock()) > 0:
                await asyncio.sleep(left)
    me.saw("done")


@alone
async def groups_and_timeouts(me: Side) -> None:
    done, pending = await asyncio.wait([asyncio.create_task(me.pause(beats)) for beats in (0, 9)], timeout=me.beat)
    me.saw(len(done), len(pending))
    if sys.version_info >= (3, 11):
        with me.trying():
            async with asyncio.TaskGroup() as group:
                sleeper = group.create_task(me.pause(9))
                group.create_task(fail(KeyError()))
        with me.trying():
            async with asyncio.timeout(None) as timeout:
                timeout.reschedule(asyncio.get_running_loop().time() + 0.01)
                await me.pause(9)
        me.saw(sleeper.cancelled())


@alone
async def eager_tasks(me: Side) -> None:
    if sys.version_info >= (3, 12):
        asyncio.get_running_loop().set_task_factory(asyncio.eager_task_factory)
    task = asyncio.create_task(asyncio.sleep(0, "result"), name="named")
    me.saw(await task, task.get_name(), isinstance(task, asyncio.Task), len(asyncio.all_tasks()) > 0)


@alone
async def an_exception_handler_of_its_own(me: Side) -> None:
    loop = asyncio.get_running_loop()
    loop.set_exception_handler(lambda _, context: me.saw(type(context["exception"]).__name__))
    asyncio.create_task(fail(EOFError()))
    await me.pause()


@alone
async def signal_handlers(me: Side) -> None:
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    loop.add_signal_handler(signal.SIGTERM, stop.set)
    os.kill(os.getpid(), signal.SIGTERM)
    me.saw(await stop.wait(), loop.remove_signal_handler(signal.SIGTERM), loop.remove_signal_handler(signal.SIGTERM))
    signal.signal(signal.SIGUSR1, lambda number, _: me.saw(int(number)))
    signal.raise_signal(signal.SIGUSR1)


# Threads


@alone
async def jobs_give_results_and_errors(me: Side) -> None:
    loop = asyncio.get_running_loop()
    me.saw(await asyncio.gather(*(loop.run_in_executor(None, pow, count, 2) for count in range(12))))
    me.saw(await asyncio.to_thread(threading.current_thread) is threading.main_thread())
    for job in (lambda: 1 // 0, asyncio.get_running_loop):
        with me.trying():
            await asyncio.to_thread(job)


@alone
async def a_pool_of_one_keeps_the_order(me: Side) -> None:
    with concurrent.futures.ThreadPoolExecutor(1, initializer=me.saw, initargs=("begins",)) as pool:
        await asyncio.wait([asyncio.get_running_loop().run_in_executor(pool, me.saw, count) for count in range(6)])
        me.saw(list(pool.map(abs, (-1, -2))), await asyncio.wrap_future(pool.submit(round, 1.26, ndigits=1)))
        pool.submit(me.saw, "is waited for")
    with me.trying():
        pool.submit(print)


@alone
async def a_job_outlives_its_time_out(me: Side) -> None:
    def job() -> None:
        time.sleep(3 * me.beat)
        me.saw("the job ends")

    with me.trying():
        await asyncio.wait_for(asyncio.to_thread(job), 2 * me.beat)


@alone
async def a_job_calls_back_into_the_loop(me: Side) -> None:
    def job() -> str:
        loop.call_soon_threadsafe(me.saw, "called")
        return asyncio.run_coroutine_threadsafe(asyncio.sleep(0.01, "slept"), loop).result()

    loop = asyncio.get_running_loop()
    me.saw(await asyncio.to_thread(job))


@alone
async def locks_queues_and_events(me: Side) -> None:
    def work() -> None:
        while (item := items.get()) is not None:
            with lock, lock:
                before = total[0]
                time.sleep(0.002)
                total[0] = before + item

    items: queue.Queue[int | None] = queue.Queue(2)
    lock, total, rung = threading.RLock(), [0], threading.Event()
    workers = [threading.Thread(target=work) for _ in range(3)]
    for worker in workers:
        worker.start()
    me.saw([worker.is_alive() for worker in workers])
    for item in (*range(10), None, None, None):
        items.put(item)
    for worker in workers:
        worker.join()
    me.saw(total, [worker.is_alive() for worker in workers], rung.wait(0.01))
    threading.Timer(0.01, rung.set).start()
    me.saw(await asyncio.to_thread(rung.wait))
    with me.trying():
        items.get(timeout=0.01)


@alone
async def a_second_loop_in_a_thread(me: Side) -> None:
    def job() -> str:
        if sys.version_info < (3, 11):
            return asyncio.run(asyncio.sleep(0.01, "inner"))
        with asyncio.Runner(debug=True) as runner:
            return runner.run(asyncio.sleep(0.01, "inner"))

    me.saw(await asyncio.to_thread(job))


@between_two
async def input_waits_while_the_loop_is_blocked(me: Side) -> None:
    reader, writer = await me.streams()
    if me.is_server:
        time.sleep(2 * me.beat)
        me.saw(reader.at_eof(), await reader.read())
    else:
        writer.write(b"meanwhile")
        writer.close()


@alone
async def sqlite_minds_its_thread(me: Side) -> None:
    for is_strict in (True, False):
        with contextlib.closing(sqlite3.connect("users.db", check_same_thread=is_strict)) as database, me.trying():
            await asyncio.to_thread(database.execute, "create table users (name)")


# The rest of the library


@alone
async def looking_addresses_up(me: Side) -> None:
    loop = asyncio.get_running_loop()
    for name in ("127.0.0.1", "localhost", None):
        me.saw((await loop.getaddrinfo(name, 80, family=socket.AF_INET, type=socket.SOCK_STREAM))[0])
    me.saw(await loop.getnameinfo(("127.0.0.1", 80), socket.NI_NUMERICHOST | socket.NI_NUMERICSERV))
    with me.trying():
        await loop.getaddrinfo("no address", 80, flags=socket.AI_NUMERICHOST)


@alone
async def all_clocks_agree(me: Side) -> None:
    utc = datetime.timezone.utc
    clocks: list[Callable[[], float]] = [
        time.time,
        lambda: time.time_ns() / 1e9,
        lambda: time.clock_gettime(time.CLOCK_REALTIME),
        lambda: time.mktime(time.localtime()),
        lambda: time.mktime(time.strptime(time.strftime("%Y-%m-%d %H:%M:%S"), "%Y-%m-%d %H:%M:%S")),
        lambda: datetime.datetime.now().timestamp(),
        lambda: datetime.datetime.today().timestamp(),
        lambda: datetime.datetime.now(utc).timestamp(),
        lambda: datetime.datetime.utcnow().replace(tzinfo=utc).timestamp(),
        lambda: (uuid.uuid1().time - 0x01B21DD213814000) / 1e7,
    ]
    me.saw([abs(clock() - time.time()) < 5 for clock in clocks], datetime.date.today().year == time.localtime().tm_year)
    start, moment = time.monotonic(), datetime.datetime.now(utc)
    await me.pause()
    me.saw([0.9 < passed / me.beat < 20 for passed in (time.monotonic() - start, time.time() - moment.timestamp())], type(moment))


@alone
async def classes_keep_their_hashes(me: Side) -> None:
    class Mixin:
        pass

    class Kind(Mixin, enum.IntEnum):
        ONE = 1

    @dataclasses.dataclass(frozen=True)
    class Point(Mixin):
        x: int

    @dataclasses.dataclass
    class Mutable:
        x: int

    plain = Mixin()
    me.saw(len({Kind.ONE, 1}), len({Point(1), Point(1)}), len({plain, plain, Mixin()}), vars(plain))
    with me.trying():
        hash(Mutable(1))


@alone
async def syncing_files(me: Side) -> None:
    with open("plain", "wb") as file:
        os.fsync(file)
        os.remove("plain")
        os.fsync(file.fileno())
    with open("through", "wb", opener=lambda path, flags: os.open(path, flags | os.O_SYNC)) as file:
        file.write(b"kept")
    os.replace("through", "renamed")
    me.saw(pathlib.Path("renamed").read_bytes())
    with me.trying():
        os.fsync(999)


# Running them


def play(name: str, me: Side, results: str) -> None:
    async def bounded() -> None:
        case, has_client = CASES[name]
        if has_client and not me.is_server:
            await me.pause()
        if has_client or me.is_server:
            await asyncio.wait_for(case(me), 12 * me.beat)
        me.saw("the end")

    try:
        asyncio.run(bounded())
    except Exception as error:
        me.saw("the case fails", error)
    with open(results, "a") as file:
        file.write(json.dumps([name, "server" if me.is_server else "client", me.seen]) + "\n")


def be_a_host(results: str, names: list[str]) -> None:
    """The first player serves. In the server's seat, its first byte that is no DGMT would end the run."""
    is_server = os.environ["MINDTRIS_PLACE"] == "0"
    ip = "0.0.0.0" if is_server else str(ipaddress.ip_address(os.environ["MINDTRIS_SERVER_IP"]) + 1)
    for count, name in enumerate(names, 1):
        play(name, Side(is_server, ip, 1380, beat=1), results)
        time.sleep(count * SECONDS_A_CASE - time.monotonic())


def read(results: pathlib.Path) -> dict[tuple[str, str], list[str]]:
    return {(name, side): seen for name, side, seen in map(json.loads, results.read_text().splitlines())}


def simulate(binary: str, names: list[str], folder: pathlib.Path) -> dict[tuple[str, str], list[str]]:
    here, results = pathlib.Path(__file__).resolve(), folder / "simulated.jsonl"
    adapter = here.parents[3] / "starters/python/simulated.py"
    seat = json.dumps("node:" + shlex.join([sys.executable, str(adapter), str(here), str(results), *names]))
    results.touch()
    (folder / "s.toml").write_text(
        f"tcp = 'full'\ndisk = 'volatile'\nfaults = 'none'\ncrypto = 'model'\nseed = 1\nplayers = 2\nbots = [{seat}]\n"
        f"time_limit = '{len(names) * SECONDS_A_CASE}s'\n"
    )
    # The judges object, since none of this is DGMT.
    command = [binary, "run", str(folder / "s.toml"), "--allow-programs"]
    said = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert len(read(results)) == 2 * len(names), f"the run ends after {list(read(results))[-1:]}:\n{said.stdout}{said.stderr}"
    return read(results)


def run_for_real(name: str, beat: float) -> dict[tuple[str, str], list[str]]:
    """Each side is a process. The port stays taken meanwhile, so nobody else can be behind it."""
    with tempfile.TemporaryDirectory() as folder, socket.socket() as taken:
        taken.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        taken.bind(("127.0.0.1", 0))
        results, sides = pathlib.Path(folder, "real.jsonl"), []
        for is_server in (True, False):
            if not (child := os.fork()):
                signal.alarm(60)
                os.chdir(folder)
                play(name, Side(is_server, *taken.getsockname(), beat=beat), str(results))  # type: ignore[misc]
                os._exit(0)
            sides.append(child)
        for child in sides:
            os.waitpid(child, 0)
        return read(results)


def differences(name: str, simulated: dict[tuple[str, str], list[str]]) -> str:
    """A busy machine can miss a beat, so a case that differs is tried again more slowly."""
    for beat in (0.1, 0.4, 1):
        real = run_for_real(name, beat)
        sides = [(side, real.get((name, side), []), simulated[name, side]) for side in ("server", "client")]
        if not (wrong := [it for it in sides if it[1] != it[2] or "'the end'" not in it[1]]):
            break
    return "".join(f"{name}, {side}\n  real:      {ours}\n  simulated: {theirs}\n" for side, ours, theirs in wrong)


def main() -> None:
    if "simulated" in sys.modules:
        return be_a_host(sys.argv[1], sys.argv[2:])
    names = sys.argv[2:] or list(CASES)
    simulated = {}
    for first in range(0, len(names), CASES_A_RUN):
        with tempfile.TemporaryDirectory() as folder:
            simulated.update(simulate(sys.argv[1], names[first : first + CASES_A_RUN], pathlib.Path(folder)))
    with concurrent.futures.ProcessPoolExecutor(4) as pool:
        wrong = [text for text in pool.map(differences, names, [simulated] * len(names)) if text]
    print(*wrong, f"Python {sys.version.split()[0]}: {len(names) - len(wrong)} of {len(names)} cases agree", sep="")
    sys.exit(bool(wrong))


if __name__ == "__main__":
    main()
