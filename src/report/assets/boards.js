// The boards as two chosen hosts saw them, side by side, with their differences marked.

const viewers = hosts.map((_, host) => host).filter((host) => reel.views[host].rounds.length > 0);

/** @typedef {{round: number, boards: Map<string, Sighting>}} Sight */

/** @type {(host: number, now: number) => Sight|undefined} */
function sightOf(host, now) {
  const view = reel.views[host];
  const shown = view && latest(view.rounds, now);
  if (!shown) return undefined;
  const [, round, lineup] = shown;
  const boards = reel.lineups[lineup].map((player) => /** @type {[string, Sighting]} */ ([player, latest(view.boards[player], now)]));
  return { round, boards: new Map(boards) };
}

/** @type {(player: string, mine: Sighting, theirs: Sighting|undefined) => HTMLElement} */
function boardFigure(player, [, board, score, status, waiting], theirs) {
  const cells = reel.boards[board];
  const differs = theirs !== undefined && [board, score, status].some((value, index) => value !== theirs[index + 1]);
  const picture = boardPicture(`The board of ${player}`, cells, waiting, theirs && reel.boards[theirs[1]]);
  return html("figure", { class: differs ? "differs" : "", "data-player": player, "data-rows": rowsText(cells) },
    html("b", {}, player), picture, html("figcaption", {}, scoreText(reel.texts[score], waiting), html("small", {}, reel.texts[status])));
}

/** @type {(repaint: () => void) => {paint: Painter, chosen: () => number[]}} */
function drawBoards(repaint) {
  byId("boards-section").hidden = viewers.length === 0;
  const involved = (run.violations[0]?.hosts ?? []).filter((host) => viewers.includes(host));
  /** @type {(host: number) => number} */
  const lastSeen = (host) => reel.views[host].rounds.at(-1)?.[1] ?? 0;
  const first = [...new Set([...involved, ...viewers.toSorted((one, other) => lastSeen(other) - lastSeen(one))])];
  const panels = [0, 1].map((side) => {
    const options = viewers.map((host) => html("option", { value: host }, hosts[host]));
    const select = /** @type {HTMLSelectElement} */ (html("select", { id: `viewer-${side}` }, ...options));
    if (side) select.prepend(html("option", { value: -1 }, "nobody else"));
    select.value = String(first[side] ?? -1);
    select.onchange = repaint;
    const [round, figures] = [html("span", { class: "muted" }), html("div")];
    byId("views").append(html("div", { class: "view" }, html("label", {}, "As seen by ", select), " ", round, figures));
    return { select, round, figures };
  });
  const chosen = () => panels.map(({ select }) => Number(select.value));

  /** @type {Painter} */
  const paint = (now) => {
    const sights = chosen().map((host) => sightOf(host, now));
    panels.forEach(({ select, round, figures }, side) => {
      const [mine, theirs] = [sights[side], sights[1 - side]];
      round.textContent = mine ? `after ${mine.round} rounds` : select.value === "-1" ? "" : "no game yet";
      // Views of different rounds differ as a matter of course, unless that is how they ended.
      const comparable = mine?.round === theirs?.round || now >= (run.violations[0]?.at ?? run.end);
      figures.replaceChildren(...[...(mine?.boards ?? [])].map(([player, sighting]) =>
        boardFigure(player, sighting, comparable ? theirs?.boards.get(player) : undefined)));
    });
  };
  return { paint, chosen };
}
