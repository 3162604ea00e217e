// A lane for each host with its phases, and the faults as bands.

/** @type {Record<string, string>} */
const PHASE_COLOURS = {
  "offline": "#8a8f99", "signing in": "#a9b8cf", "searching": "#8fc3ea", "lobby": "#5b9be6", "loading": "#a582e0",
  "playing": "#4fb57c", "stalled": "#f0b232", "reported": "#3aa5ad", "running": "#4fb57c", "idle": "#a9b8cf",
  "down": "light-dark(#3b404a, #5b3038)", "done": "transparent",
};
/** For the phases that another protocol names, in order of appearance. */
const SPARE_COLOURS = ["#5b9be6", "#a582e0", "#3aa5ad", "#d98a5f", "#8fc3ea"];
const otherPhases = [...new Set(reel.views.flatMap(({ phases }) => phases.map(([, phase]) => phase)))]
  .filter((phase) => !(phase in PHASE_COLOURS));
/** More faults than this get no lane of their own, only bands on their hosts. */
const MOST_FAULT_LANES = 12;

/**
 * What comes long after a violation would squeeze what matters, so it is shown only once the clock is there.
 * @type {(seek: (now: number) => void) => Painter}
 */
function drawTimeline(seek) {
  const close = Math.min(run.end, 1.15 * (run.violations.at(-1)?.at || run.end));
  /** @type {{extent: number, paint: Painter}|undefined} */
  let drawn;
  return (now) => {
    const extent = now > close ? run.end : close;
    if (drawn?.extent !== extent) drawn = { extent, paint: drawLanes(seek, extent) };
    drawn.paint(now);
  };
}

/** @type {(seek: (now: number) => void, extent: number) => Painter} */
function drawLanes(seek, extent) {
  /** @type {(at: number) => string} */
  const place = (at) => `${(100 * at) / Math.max(extent, 1)}%`;
  /** @type {(kind: string, start: number, end: number, title: string, style?: string) => HTMLElement} */
  const span = (kind, start, end, title, style = "") => html("div", {
    class: kind, title: `${title}, ${seconds(start)} to ${seconds(end)}`,
    style: `left:${place(start)};width:${place(Math.min(end, extent) - start)};${style}`,
  });
  /** @type {(kind: string, name: string, parts: HTMLElement[]) => HTMLElement} */
  const lane = (kind, name, parts) => {
    const track = html("div", { class: "track" }, ...parts);
    track.onclick = (event) => {
      const box = track.getBoundingClientRect();
      seek(((event.clientX - box.left) / box.width) * extent);
    };
    return html("div", { class: `lane ${kind}` }, html("span", {}, name), track);
  };
  /** @type {(fault: Fault) => HTMLElement} */
  const band = (fault) => span("band", fault.start, fault.end ?? run.end, fault.text);
  /** @type {(phase: string) => string} */
  const colour = (phase) => `--colour:${PHASE_COLOURS[phase] ?? SPARE_COLOURS[otherPhases.indexOf(phase) % SPARE_COLOURS.length]}`;

  const faults = run.faults.filter(({ start }) => start <= extent);
  const hostLanes = reel.views.map(({ phases }, host) => lane("host", hosts[host], [
    ...phases.flatMap(([at, phase], index) => (at < extent ? span("phase", at, phases[index + 1]?.[0] ?? run.end, phase, colour(phase)) : [])),
    ...faults.filter((fault) => fault.hosts.includes(host)).map(band),
  ]));
  const faultLanes = faults.slice(0, MOST_FAULT_LANES).map((fault, index) => {
    const end = Math.min(fault.end ?? extent, extent);
    const side = fault.start > extent - end ? `right:${place(extent - fault.start)}` : `left:${place(end)}`;
    // A fault that lasts nearly the whole run leaves no room beside it, so its name goes on top.
    const where = Math.max(fault.start, extent - end) < extent / 2 ? `left:${place(fault.start)};margin-left:12px;background:var(--card)` : side;
    return lane("fault", index ? "" : "faults", [band(fault), html("div", { class: "caption", style: where }, fault.text)]);
  });
  const unit = [1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1800].find((unit) => extent / 1000 / unit <= 7) ?? 3600;
  const ticks = Array.from({ length: Math.ceil((0.94 * extent) / 1000 / unit) }, (_, index) =>
    html("div", { style: `left:${place(index * unit * 1000)}` }, `${index * unit}s`));
  const cursor = html("div");
  const violations = run.violations.map(({ at }) => html("div", { class: "violation", style: `left:${place(at)}` }));
  byId("timeline").replaceChildren(...hostLanes, ...faultLanes, lane("axis", "", ticks), html("div", { class: "marks" }, cursor, ...violations));

  const shown = new Set(reel.views.flatMap(({ phases }) => phases.map(([, phase]) => phase)));
  shown.delete("done");
  byId("legend").replaceChildren(...[...shown].map((phase) => html("span", { class: "key", style: colour(phase) }, phase)));
  return (now) => { cursor.style.left = place(now); };
}
