// Plays back one game of a benchmark.

/**
 * @typedef {[round: number, sight: [cells: Cells, waiting: number, score: string, status: string]]} Change
 * @type {{rounds: number, seats: {player: string, changes: Change[]}[]}}
 */
const game = JSON.parse(await unpack(byId("data")));
const scrubber = /** @type {HTMLInputElement} */ (byId("scrubber"));
const speed = /** @type {HTMLSelectElement} */ (byId("speed"));
const moments = [...new Set(game.seats.flatMap(({ changes }) => changes.map(([round]) => round)))].sort((a, b) => a - b);
let [round, timer] = [0, 0];

/** @type {(to: number) => void} */
function show(to) {
  round = Math.max(0, Math.min(to, game.rounds));
  scrubber.value = String(round);
  byId("clock").textContent = `round ${round}`;
  byId("seats").replaceChildren(...game.seats.map(({ player, changes }) => {
    const [, [cells, waiting, score, status]] = latest(changes, round) ?? changes[0];
    return html("figure", { "data-player": player, "data-rows": rowsText(cells) }, html("b", {}, player),
      boardPicture(`The board of ${player}`, cells, waiting), html("figcaption", {}, scoreText(score, waiting), html("small", {}, status)));
  }));
}

/** @type {() => void} */
function toggle() {
  clearInterval(timer);
  if (!timer && round === game.rounds) show(0);
  timer = timer ? 0 : setInterval(() => (round === game.rounds ? toggle() : show(round + Number(speed.value))), 100);
  byId("play").textContent = timer ? "Pause" : "Play";
}

/** @type {Record<string, () => void>} */
const keys = {
  " ": toggle,
  ArrowLeft: () => show(moments.findLast((moment) => moment < round) ?? 0),
  ArrowRight: () => show(moments.find((moment) => moment > round) ?? game.rounds),
  Home: () => show(0),
  End: () => show(game.rounds),
};
[byId("play").onclick, byId("back").onclick, byId("forward").onclick] = [toggle, keys.ArrowLeft, keys.ArrowRight];
[scrubber.max, scrubber.oninput] = [String(game.rounds), () => show(Number(scrubber.value))];
addEventListener("keydown", (event) => {
  if (!Object.hasOwn(keys, event.key) || event.target instanceof HTMLSelectElement) return;
  event.preventDefault();
  keys[event.key]();
});
show(game.rounds);
document.body.dataset.ready = "true";
