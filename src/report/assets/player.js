// The clock that the other parts follow: play, pause, step, the scrubber and the keys.

const scrubber = /** @type {HTMLInputElement} */ (byId("scrubber"));
const speed = /** @type {HTMLSelectElement} */ (byId("speed"));
let clock = 0;
/** @type {number|undefined} */
let animation;

const repaint = () => seek(clock);
const boardViews = drawBoards(repaint);
/** @type {Painter[]} */
const painters = [drawTimeline(seek), boardViews.paint, drawLinks(), drawSequence(repaint)];

/** @type {(time: number) => void} */
function seek(time) {
  clock = Math.min(Math.max(time, 0), run.end);
  const now = Math.round(clock);
  scrubber.value = String(now);
  scrubber.ariaValueText = byId("clock").textContent = seconds(now);
  for (const paint of painters) paint(now);
}

/**
 * To the next round that a chosen host settled; outside a game, to the next message or note.
 * @type {(direction: 1|-1) => void}
 */
function step(direction) {
  const from = Math.round(clock) - (direction < 0 ? 1 : 0);
  const offset = direction < 0 ? -1 : 0;
  const changes = boardViews.chosen().flatMap((host) => {
    const rounds = reel.views[host]?.rounds ?? [];
    return rounds[countUntil(rounds.length, (index) => rounds[index][0], from) + offset]?.[0] ?? [];
  });
  // A game on squares is played in turns, which are seconds apart.
  const reach = Array.isArray(reel.boards[0]) ? 5000 : 200;
  const near = changes.filter((at) => Math.abs(at - clock) <= reach);
  const row = rows.at[rowsUntil(from) + offset] ?? direction * Infinity;
  setPlaying(false);
  seek(near.length ? direction * Math.min(...near.map((at) => direction * at)) : row);
}

/** @type {(playing: boolean) => void} */
function setPlaying(playing) {
  if (animation !== undefined) cancelAnimationFrame(animation);
  animation = undefined;
  byId("play").textContent = playing ? "Pause" : "Play";
  if (!playing) return;
  if (clock >= run.end) seek(0);
  let last = performance.now();
  animation = requestAnimationFrame(function advance(time) {
    seek(clock + Math.max(time - last, 0) * Number(speed.value));
    last = time;
    if (clock >= run.end) setPlaying(false);
    else animation = requestAnimationFrame(advance);
  });
}

/** @type {(event: KeyboardEvent) => void} */
function handleKey(event) {
  const target = /** @type {HTMLElement} */ (event.target);
  const pressesSomething = event.key === " " && target.matches("button, summary, [type=checkbox]");
  if (event.altKey || event.ctrlKey || event.metaKey || pressesSomething || target.matches("select, pre")) return;
  /** @type {(direction: 1|-1) => () => void} */
  const move = (direction) => () => (event.shiftKey ? seek(clock + direction * 1000) : step(direction));
  /** @type {Record<string, () => void>} */
  const actions = {
    " ": () => setPlaying(animation === undefined),
    "arrowleft": move(-1),
    "arrowright": move(1),
    "home": () => seek(0),
    "end": () => seek(run.end),
    "v": () => seek(run.violations[0]?.at ?? clock),
  };
  const action = actions[event.key.toLowerCase()];
  if (action) event.preventDefault();
  action?.();
}

scrubber.max = String(run.end);
scrubber.oninput = () => seek(Number(scrubber.value));
byId("play").onclick = () => setPlaying(animation === undefined);
byId("back").onclick = () => step(-1);
byId("forward").onclick = () => step(1);
document.addEventListener("keydown", handleKey);
for (const button of document.querySelectorAll("button.time")) {
  button.addEventListener("click", () => seek(Number(button.getAttribute("data-at"))));
}
seek(run.violations[0]?.at ?? run.end);
document.body.dataset.ready = "true";
