// The run's data.

/**
 * @typedef {{text: string, start: number, end: ?number, hosts: number[], blocks: number[][], flap: number}} Fault
 * @typedef {{invariant: string, at: number, hosts: number[]}} Violation
 * @typedef {{hosts: string[], end: number, faults: Fault[], violations: Violation[]}} Run
 * @typedef {Record<"at"|"from"|"to"|"kind"|"content"|"took"|"origin", number[]>} Rows
 * @typedef {[at: number, board: number, score: number, status: number, waiting: number]} Sighting
 * @typedef {{phases: [number, string][], rounds: [number, number, number][], boards: Record<string, Sighting[]>}} View
 * @typedef {{kinds: string[], texts: string[], boards: Cells[], lineups: string[][], rows: Rows,
 *   connections: [number, number, number, ?number][], views: View[]}} Reel
 * @typedef {(now: number) => void} Painter
 */

/** @type {{run: Run, reel: Reel}} */
const { run, reel } = JSON.parse(await unpack(byId("data")));
const { hosts } = run;
const { rows } = reel;

/** @type {(now: number) => number} */
const rowsUntil = (now) => countUntil(rows.at.length, (index) => rows.at[index], now);
