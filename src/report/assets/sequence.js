// The messages and notes around one moment, as a sequence diagram.

const ROWS_BEFORE = 12;
const ROWS_AFTER = 4;
/** As in film.rs. */
const BLOCK = 1024;
/** A kind that makes up more of the traffic than this is hidden at first. */
const BUSY_SHARE = 0.25;

/** @type {{index: number, lines: Promise<string[]>}|undefined} */
let lastBlock;

/** @type {(frame: number) => Promise<string>} */
async function fieldsOf(frame) {
  const index = Math.floor(frame / BLOCK);
  if (lastBlock?.index !== index) {
    lastBlock = { index, lines: unpack(document.querySelectorAll("script.fields")[index]).then((text) => text.split("\n")) };
  }
  return JSON.stringify(JSON.parse((await lastBlock.lines)[frame % BLOCK]), null, 2);
}

/** @type {(row: number) => boolean} */
const isNote = (row) => reel.kinds[rows.kind[row]] === "notes";

/** @type {(row: number) => string} */
function describeRow(row) {
  const [at, from, took] = [rows.at[row], hosts[rows.from[row]], rows.took[row]];
  if (isNote(row)) return `${seconds(at)} ${from}: ${reel.texts[rows.content[row]]}`;
  const fate = took < 0 ? "never arrived" : `arrived at ${seconds(at + took)}`;
  return `${reel.kinds[rows.kind[row]]} from ${from} to ${hosts[rows.to[row]]}, sent at ${seconds(at)}, ${fate}`;
}

/** @type {(row: number) => HTMLElement[]} */
function rowPicture(row) {
  const [from, to, took, origin] = [rows.from[row], rows.to[row], rows.took[row], rows.origin[row]];
  /** @type {(lanes: number) => string} */
  const across = (lanes) => `${(100 * lanes) / hosts.length}%`;
  const [left, right] = [Math.min(from, to) + 0.5, hosts.length - Math.max(from, to) - 0.5];
  const anchor = left <= right ? `left:${across(left)}` : `right:${across(right)}`;
  const style = `${anchor};max-width:${across(hosts.length - Math.min(left, right))}`;
  if (isNote(row)) return [html("span", { class: "label note", style }, html("b", {}, hosts[from]), " ", reel.texts[rows.content[row]])];
  const label = [reel.kinds[rows.kind[row]], origin >= 0 && `of ${hosts[origin]}`, took < 0 && "(never arrived)", took >= 500 && `(took ${seconds(took)})`];
  const kinds = ["arrow", to < from && "leftward", origin >= 0 && "relay", took < 0 && "lost"];
  return [
    html("span", { class: kinds.filter(Boolean).join(" "), style: `left:${across(left)};right:${across(right)}` }),
    html("span", { class: "label", style: `${style};padding:0 10px` }, label.filter(Boolean).join(" ")),
  ];
}

/** @type {(repaint: () => void) => boolean[]} */
function drawKindFilter(repaint) {
  const counts = reel.kinds.map(() => 0);
  rows.kind.forEach((kind) => counts[kind]++);
  const shown = counts.map((count, kind) => reel.kinds[kind] === "notes" || count <= Math.max(BUSY_SHARE * rows.kind.length, 100));
  const summarise = () => {
    const hidden = reel.kinds.filter((_, kind) => !shown[kind]);
    byId("kinds-summary").textContent = hidden.length ? `Types: all but ${hidden.join(", ")}` : "Types: all";
  };
  for (const name of reel.kinds.toSorted()) {
    const kind = reel.kinds.indexOf(name);
    const box = /** @type {HTMLInputElement} */ (html("input", { type: "checkbox", value: name }));
    box.checked = shown[kind];
    box.onchange = () => { shown[kind] = box.checked; summarise(); repaint(); };
    byId("kinds").append(html("label", {}, box, ` ${name} (${counts[kind]})`));
  }
  summarise();
  return shown;
}

/** @type {(repaint: () => void) => Painter} */
function drawSequence(repaint) {
  const shown = drawKindFilter(repaint);
  const hostFilter = /** @type {HTMLSelectElement} */ (byId("host-filter"));
  hostFilter.append(...hosts.map((name, host) => html("option", { value: host }, name)));
  hostFilter.onchange = repaint;
  const diagram = byId("sequence");
  diagram.style.setProperty("--hosts", String(hosts.length));
  const names = html("div", { class: "row names" }, html("div", {}, ...hosts.map((name) => html("span", {}, name))));
  let picked = -1;

  /** @type {(start: number, step: number, most: number) => number[]} */
  const gather = (start, step, most) => {
    const [found, host] = [/** @type {number[]} */ ([]), Number(hostFilter.value)];
    for (let row = start; row >= 0 && row < rows.at.length && found.length < most; row += step) {
      if (shown[rows.kind[row]] && (host < 0 || rows.from[row] === host || rows.to[row] === host)) found.push(row);
    }
    return found;
  };
  /** @type {(row: number, kind: string) => HTMLElement} */
  const button = (row, kind) => {
    const element = html("button",
      { type: "button", class: `row ${kind}`, title: describeRow(row), "aria-pressed": String(row === picked), "data-kind": reel.kinds[rows.kind[row]] },
      html("time", {}, seconds(rows.at[row])), html("div", {}, ...rowPicture(row)));
    element.onclick = async () => {
      picked = row;
      for (const other of diagram.querySelectorAll("button")) other.ariaPressed = String(other === element);
      const fields = isNote(row) ? "" : `\n${await fieldsOf(rows.content[row])}`;
      if (picked === row) byId("fields").textContent = describeRow(row) + fields;
    };
    return element;
  };
  return (now) => {
    const split = rowsUntil(now);
    const before = gather(split - 1, -1, ROWS_BEFORE).reverse().map((row) => button(row, ""));
    const after = gather(split, 1, ROWS_BEFORE + ROWS_AFTER - before.length).map((row, index) => button(row, index ? "future" : "future now"));
    diagram.replaceChildren(names, ...before, ...after);
  };
}
