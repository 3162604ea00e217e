// One board as a picture.

/**
 * A stack as rows of ten letters from the bottom up, or rows of squares from the top down.
 * @typedef {string|[side: number, sign: string][][]} Cells
 */

/** @type {(stack: string, shows: (letter: string, index: number) => boolean) => string} */
const cellsPath = (stack, shows) =>
  [...stack.slice(0, 200)].map((letter, index) => (shows(letter, index) ? `M${(index % 10) + 0.06} ${19.06 - Math.floor(index / 10)}h.88v.88h-.88z` : "")).join("");

/** @type {(stack: string, index: number) => boolean} */
const isFilled = (stack, index) => (stack[index] ?? ".") !== ".";

/** @type {(cells: Cells) => string} */
const rowsText = (cells) =>
  (typeof cells === "string"
    ? Array.from({ length: 20 }, (_, row) => Array.from({ length: 10 }, (_, x) => (isFilled(cells, (19 - row) * 10 + x) ? "#" : ".")))
    : cells.map((row) => row.map(([, sign]) => sign || "."))
  ).map((row) => row.join("")).join("/");

/** Cells that `other` lacks are marked. @type {(label: string, cells: Cells, waiting: number, other?: Cells) => Element} */
function boardPicture(label, cells, waiting, other) {
  if (typeof cells !== "string") {
    const squares = cells.flatMap((row, y) => row.flatMap(([side, sign], x) => [
      svg("rect", { class: "square", x: x + 0.04, y: y + 0.04, width: 0.92, height: 0.92, rx: 0.12 }),
      svg("text", { class: `side-${side}`, x: x + 0.5, y: y + 0.72 }, sign)]));
    return svg("svg", { class: "squares", viewBox: `0 0 ${cells[0].length} ${cells.length}`, role: "img", "aria-label": label }, ...squares);
  }
  const pieces = [...new Set(cells.replaceAll(".", ""))].map((kind) => svg("path", { class: `cells piece-${kind}`, d: cellsPath(cells, (letter) => letter === kind) }));
  const odd = typeof other === "string" ? cellsPath(cells, (letter, index) => letter !== "." && !isFilled(other, index)) : "";
  const bar = Math.min(waiting, 20);
  return svg("svg", { viewBox: "0 0 10.6 20", role: "img", "aria-label": waiting ? `${label}, with ${waiting} rows waiting` : label },
    ...pieces, svg("path", { class: "odd", d: odd }), svg("path", { class: "edge", d: "M10.05 0v20" }),
    svg("rect", { class: "waiting", x: 10.15, y: 20 - bar, width: 0.45, height: bar }));
}

/** @type {(score: string, waiting: number) => string} */
const scoreText = (score, waiting) => (waiting ? `${score}, ${waiting} waiting` : score);
