// A small DGMT server that speaks the node protocol directly. See docs/node-protocol.md.
//
//   mindtris-sim explore --seeds 0..200 --server 'node:node examples/server.mjs'
//
// Where the specification leaves a choice, it chooses otherwise than the built-in server: ids are
// random, what is out of place is ignored, pieces come unasked, and a lobby lasts until it is empty.
// @ts-check

import { createHash } from "node:crypto";
import { existsSync, readFileSync, readSync, writeFileSync, writeSync } from "node:fs";

/** @typedef {Record<string, any>} Line */
/** @typedef {{link: string, ip: string, unread: Buffer, heard: number, isWelcomed?: boolean, user?: string, lobby?: Lobby, peer: number, profile: Buffer, isLoaded?: boolean}} Client */
/** @typedef {{id: Buffer, terms: Buffer, seats: number, password?: string, session: Buffer, creator: Client, creatorId: number, members: Client[], phase: "open"|"loading"|"playing", dealt: number, due: number}} Lobby */

let pending = "";
const chunk = Buffer.alloc(1 << 16);

/** Writes a line, and reads the next. @type {(line: Line) => Line} */
function exchange(line) {
  writeSync(1, `${JSON.stringify(line)}\n`);
  while (!pending.includes("\n")) pending += chunk.toString("latin1", 0, readSync(0, chunk) || process.exit(0));
  const [next] = pending.split("\n", 1);
  pending = pending.slice(next.length + 1);
  return JSON.parse(next);
}

/** @type {(...parts: (number|Buffer)[]) => Buffer} */
const bytes = (...parts) => Buffer.concat(parts.map((part) => (typeof part === "number" ? Buffer.of(part) : part)));
/** @type {(data: Buffer, width?: number) => Buffer} */
const sized = (data, width = 1) => bytes(...(width === 2 ? [data.length >> 8] : []), data.length & 255, data);

class Malformed extends Error {}

/** Reads a payload from front to back. @param {Buffer} rest */
function fieldsOf(rest) {
  /** @type {(size: number) => Buffer} */
  const take = (size) => {
    if (size > rest.length) throw new Malformed();
    const taken = rest.subarray(0, size);
    rest = rest.subarray(size);
    return taken;
  };
  return { take, sized: (width = 1) => take(take(width).readUIntBE(0, width)), rest: () => rest };
}

/** One life of the server: all of its state is in here, so `start` forgets it. @param {Line} start */
function boot(start) {
  const file = `${start.disk}/users.json`;
  /** @type {Map<string, {shown: string, password: string}>} */
  const users = new Map(existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : []);
  const clients = /** @type {Map<string, Client>} */ (new Map());
  const lobbies = /** @type {Set<Lobby>} */ (new Set());
  const outputs = /** @type {Line[]} */ ([{ type: "listen", port: start.port }]);
  let [now, draws] = [0, 0];

  /** @type {(size: number) => Buffer} */
  const random = (size) => createHash("sha256").update(`${start.seed}/${draws++}`).digest().subarray(0, size);
  /** @type {(block: Buffer) => string} */
  const decrypt = (block) => exchange({ type: "decrypt", hex: block.toString("hex") }).hex ?? "none";
  /** @type {(client: Client) => Buffer} */
  const nameOf = (client) => sized(Buffer.from(users.get(client.user ?? "")?.shown ?? "", "hex"));

  /** @type {(to: Client[], ...parts: (number|Buffer)[]) => void} */
  function send(to, ...parts) {
    const payload = bytes(...parts);
    const hex = `44474d54${(payload.length + 6).toString(16).padStart(4, "0")}${payload.toString("hex")}`;
    for (const { link } of to) outputs.push({ type: "send", link, hex });
  }

  /** @type {(client: Client, status: number) => void} */
  function leave(client, status) {
    const { lobby } = client;
    if (!lobby) return;
    send(lobby.members, 0x88, lobby.id, status, client.peer);
    [lobby.members, client.lobby] = [lobby.members.filter((member) => member !== client), undefined];
    if (lobby.members.length === 0) lobbies.delete(lobby);
    advance(lobby);
  }

  /** @type {(client: Client) => void} */
  function drop(client) {
    leave(client, 1);
    clients.delete(client.link);
    outputs.push({ type: "close", link: client.link });
  }

  /** @type {(lobby: Lobby) => void} */
  function advance(lobby) {
    if (lobby.phase === "loading" && lobby.members.length > 1 && lobby.members.every((member) => member.isLoaded)) {
      [lobby.phase, lobby.due] = ["playing", now];
      send(lobby.members, 0x92);
    }
  }

  /** @type {(lobby: Lobby) => void} */
  function handleTimer(lobby) {
    lobby.due = lobby.phase === "playing" ? now + 5000 : Infinity;
    if (lobby.phase === "loading") {
      lobby.members.filter((member) => !member.isLoaded).forEach((late) => leave(late, 2));
      // One who is left alone would wait for ever.
      if (lobby.members.length === 1) leave(lobby.members[0], 2);
      return;
    }
    const offset = Buffer.from(lobby.dealt.toString(16).padStart(8, "0"), "hex");
    const pieces = bytes(...[0, 1, 2, 3, 4, 5, 6].map(() => random(32))).map((byte) => byte % 7);
    send(lobby.members, 0x93, offset, sized(Buffer.from(pieces)));
    lobby.dealt += pieces.length;
  }

  /** @type {(client: Client, lobby: Lobby, contact: Buffer) => void} */
  function seat(client, lobby, contact) {
    do client.peer = random(1)[0];
    while (client.peer === lobby.creatorId || lobby.members.some((member) => member.peer === client.peer));
    const fields = fieldsOf(contact);
    client.profile = bytes(nameOf(client), ...client.ip.split(".").map(Number), fields.take(2), sized(fields.sized(2), 2), sized(fields.sized()));
    [client.lobby, client.isLoaded] = [lobby, false];
    lobby.members.push(client);
  }

  /** @type {(client: Client, type: number, fields: ReturnType<typeof fieldsOf>) => void} */
  function serve(client, type, fields) {
    const [me, lobby] = [[client], client.lobby];
    if (type === 0x00) {
      const isSpoken = fields.take(4).equals(bytes(1, 2, 0, 1));
      const [modulus, exponent] = [start.key.modulus, start.key.exponent].map((hex) => Buffer.from(hex, "hex"));
      client.isWelcomed ||= isSpoken;
      send(me, 0x80, isSpoken ? 0 : 1, sized(modulus, 2), sized(exponent), 0, 0);
    } else if (type === 0x01 && client.isWelcomed) {
      const [name, shown, , password] = [fields.sized().toString(), fields.sized().toString("hex"), fields.sized(2), decrypt(fields.sized(2))];
      const answer = !/^[a-z][\w.-]*$/i.test(name) ? 2 : password === "none" ? 3 : users.has(name) ? 1 : 0;
      if (answer === 0) writeFileSync(file, JSON.stringify([...users.set(name, { shown, password })]));
      send(me, 0x81, answer);
    } else if (type === 0x02 && client.isWelcomed && !client.user) {
      const name = fields.sized().toString();
      if (users.get(name)?.password !== decrypt(fields.sized(2))) return send(me, 0x82, 2);
      const earlier = [...clients.values()].find((other) => other.user === name);
      client.user = name;
      send(me, 0x82, earlier ? bytes(4) : bytes(0, nameOf(client)));
      if (earlier) drop(earlier);
    } else if (type === 0x04 && client.user) {
      const open = [...lobbies].filter(({ phase }) => phase === "open").reverse();
      const entries = open.map((it) => bytes(it.id, it.terms, it.members.length, it.seats, Number(it.password !== undefined), nameOf(it.creator)));
      send(me, 0x84, entries.length, ...entries);
    } else if (type === 0x03 && client.user && !lobby) {
      const [terms, seats] = [sized(fields.sized()), fields.take(1)[0]];
      const password = fields.take(1)[0] ? decrypt(fields.sized(2)) : undefined;
      /** @type {Lobby} */
      const made = { id: random(4), terms, seats, password, session: random(8), creator: client, creatorId: -1, members: [], phase: "open", dealt: 0, due: Infinity };
      seat(client, made, fields.rest());
      made.creatorId = client.peer;
      lobbies.add(made);
      send(me, 0x83, 0, made.id, client.peer, made.session);
    } else if (type === 0x05 && client.user && !lobby) {
      const [id, password] = [fields.take(4), fields.sized().toString("hex")];
      const wanted = [...lobbies].find((it) => it.id.equals(id) && it.phase === "open");
      const answer = !wanted ? 3 : (wanted.password ?? password) !== password ? 1 : wanted.members.length >= wanted.seats ? 2 : 0;
      if (!wanted || answer) return send(me, 0x85, id, answer);
      seat(client, wanted, fields.rest());
      send(wanted.members.slice(0, -1), 0x88, id, 0, client.peer, client.profile);
      const members = wanted.members.map((member) => bytes(member.peer, member.profile));
      send(me, 0x85, id, 0, wanted.terms, wanted.seats, wanted.creatorId, client.peer, wanted.session, members.length, ...members);
    } else if (type === 0x06 || (type === 0x11 && lobby?.phase === "loading" && fields.rest()[0] !== 0)) {
      leave(client, type === 0x06 ? 1 : 2);
    } else if (type === 0x07 && lobby?.creatorId === client.peer) {
      const [peer] = fields.take(1);
      lobby.members.filter((member) => member.peer === peer).forEach((member) => leave(member, 2));
    } else if (type === 0x10 && lobby?.creatorId === client.peer && lobby.phase === "open") {
      [lobby.phase, lobby.due] = ["loading", now + 30_000];
      send(lobby.members, 0x91, 0);
      send(me, 0x90, 0);
    } else if (type === 0x11 && lobby?.phase === "loading") {
      client.isLoaded = true;
      advance(lobby);
    }
  }

  /** A read may hold part of a frame, or several. @type {(client: Client, hex: string) => void} */
  function read(client, hex) {
    client.unread = bytes(client.unread, Buffer.from(hex, "hex"));
    while (clients.has(client.link) && client.unread.length >= 6) {
      const size = client.unread.readUInt16BE(4);
      if (client.unread.toString("latin1", 0, 4) !== "DGMT" || size < 6) throw new Malformed();
      if (client.unread.length < size) return;
      const frame = client.unread.subarray(0, size);
      [client.unread, client.heard] = [client.unread.subarray(size), now];
      if (size > 6) serve(client, frame[6], fieldsOf(frame.subarray(7)));
    }
  }

  /** @type {(input: Line) => Line} */
  return (input) => {
    now = input.now;
    const client = clients.get(input.link);
    if (input.type === "accepted") {
      clients.set(input.link, { link: input.link, ip: input.ip, unread: bytes(), heard: now, peer: 0, profile: bytes() });
    } else if (input.type === "timer") {
      [...clients.values()].filter(({ heard }) => now - heard >= 60_000).forEach(drop);
      [...lobbies].filter(({ due }) => due <= now).forEach(handleTimer);
    } else if (client) {
      try {
        input.type === "received" ? read(client, input.hex) : drop(client);
      } catch (error) {
        if (!(error instanceof Malformed)) throw error;
        console.error(`${client.ip} sent a malformed frame`);
        drop(client);
      }
    }
    const deadline = Math.min(...[...clients.values()].map(({ heard }) => heard + 60_000), ...[...lobbies].map(({ due }) => due));
    return { type: "done", outputs: outputs.splice(0), deadline: Number.isFinite(deadline) ? deadline : null };
  };
}

for (let input = exchange({ type: "hello", version: 1 }), turn = boot(input); ; ) {
  input = exchange(turn(input));
  if (input.type === "start") turn = boot(input);
}
