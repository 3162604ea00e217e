// The hosts in a circle, and the links between them at one moment.

/** How far back a frame still counts as traffic on a link. */
const RECENT = 1000;
const MOST_LINK_NOTES = 10;

/** @type {(fault: Fault, now: number) => boolean} */
function isInForce({ start, end, flap }, now) {
  return start <= now && now < (end ?? Infinity) && (!flap || Math.floor((now - start) / flap) % 2 === 0);
}

/** @type {() => Painter} */
function drawLinks() {
  const radius = Math.min(23, 340 / hosts.length);
  const spots = hosts.map((_, host) => {
    const angle = (2 * Math.PI * host) / hosts.length;
    return [160 + 124 * Math.sin(angle), 150 - 124 * Math.cos(angle)];
  });
  /** @type {(one: number, other: number) => number} */
  const pairOf = (one, other) => Math.min(one, other) * hosts.length + Math.max(one, other);
  /** @type {(pair: number, kind: string) => Element} */
  const line = (pair, kind) => {
    const [[x1, y1], [x2, y2]] = [spots[Math.floor(pair / hosts.length)], spots[pair % hosts.length]];
    // A relayed path bends, so that it shows beside the link that it stands in for.
    const bend = kind === "relayed" ? 0.14 : 0;
    return svg("path", { class: kind, d: `M${x1} ${y1}Q${(x1 + x2) / 2 - bend * (y2 - y1)} ${(y1 + y2) / 2 + bend * (x2 - x1)} ${x2} ${y2}` });
  };
  const hasConnections = new Set(reel.connections.map(([from, to]) => pairOf(from, to)));

  return (now) => {
    const faults = run.faults.filter((fault) => isInForce(fault, now));
    const cut = new Set(faults.flatMap(({ blocks }) => blocks.map(([from, to]) => pairOf(from, to))));
    const open = reel.connections.filter(([, , opened, closed]) => opened <= now && now < (closed ?? Infinity));
    const up = new Set(open.map(([from, to]) => pairOf(from, to)));
    /** @type {Map<number, string>} */
    const relayed = new Map();
    for (let row = rowsUntil(now - RECENT), end = rowsUntil(now); row < end; row++) {
      const [origin, from, to] = [rows.origin[row], rows.from[row], rows.to[row]];
      if (rows.took[row] < 0 || rows.at[row] + rows.took[row] > now) continue;
      if (from !== to && !hasConnections.has(pairOf(from, to))) up.add(pairOf(from, to));
      if (origin >= 0 && origin !== from) relayed.set(pairOf(origin, to), `${hosts[origin]} reaches ${hosts[to]} through ${hosts[from]}`);
    }
    const nodes = hosts.map((name, host) => svg("g",
      { class: latest(reel.views[host].phases, now)?.[1] === "down" ? "down" : "", transform: `translate(${spots[host]})` },
      svg("circle", { r: radius }), svg("text", { "font-size": radius * 0.52 }, name)));
    byId("links").replaceChildren(
      ...[...up].filter((pair) => !cut.has(pair)).map((pair) => line(pair, "up")),
      ...[...cut].map((pair) => line(pair, "cut")),
      ...[...relayed.keys()].map((pair) => line(pair, "relayed")),
      ...nodes);
    const notes = [...faults.map(({ text }) => text), ...relayed.values()].slice(0, MOST_LINK_NOTES);
    byId("link-notes").replaceChildren(...notes.map((text) => html("li", {}, text)));
  };
}
