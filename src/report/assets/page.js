// What the scripts of all pages share. A page joins its scripts into one module.

/** @type {(id: string) => HTMLElement} */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {(script: Element) => Promise<string>} */
async function unpack(script) {
  const text = atob(script.textContent ?? "");
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
}

/**
 * Children that are strings become text, never markup.
 * @type {<E extends Element>(element: E, attributes: Record<string, string|number>, children: (Node|string)[]) => E}
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** @type {(tag: string, attributes?: Record<string, string|number>, ...children: (Node|string)[]) => HTMLElement} */
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

/** @type {(tag: string, attributes?: Record<string, string|number>, ...children: (Node|string)[]) => Element} */
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @type {(millis: number) => string} */
const seconds = (millis) => `${(millis / 1000).toFixed(3)}s`;

/**
 * How many of `length` items, which are in order of time, are at or before `now`.
 * @type {(length: number, timeOf: (index: number) => number, now: number) => number}
 */
function countUntil(length, timeOf, now) {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (timeOf(middle) <= now) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** @type {<T extends [number, ...unknown[]]>(changes: T[], now: number) => T|undefined} */
const latest = (changes, now) => changes[countUntil(changes.length, (index) => changes[index][0], now) - 1];
