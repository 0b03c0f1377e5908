// The page's controls. A candidate is known by its index in `data.candidates`, which is in
// order of time.

const GAIN_RANGE = { least: -10, most: 7 };

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const decisions = new Decisions(
  data.key,
  { current: null, sort: "score", channel: "", montage: data.montage, gain: 0 },
  () => complain("This browser won't store your decisions. Download them before you close or reload the page."),
);
const { settings } = decisions;
let shown = []; // the candidates that pass the filter, in the chosen order
let stemPositions = [];

function complain(text) {
  Object.assign(byId("problem"), { textContent: text, hidden: false });
}

function describeChannels(candidate, most) {
  const labels = candidate.channels.map((row) => data.channels[row].label);
  const rest = labels.length > most ? ` and ${labels.length - most} more` : "";
  return labels.slice(0, most).join(", ") + rest;
}

/** Sort and filter, and fill the list. */
function arrange() {
  const { candidates } = data;
  shown = [...candidates.keys()].filter(
    (index) => settings.channel === "" || candidates[index].channels.includes(Number(settings.channel)),
  );
  if (settings.sort === "score") shown.sort((a, b) => candidates[b].score - candidates[a].score);
  byId("candidates").replaceChildren();
  for (const index of shown) {
    const { clock, score, channels } = candidates[index];
    const row = byId("candidates").insertRow();
    for (const text of [clock, score.toFixed(1), data.channels[channels[0]].label, ""]) {
      row.insertCell().textContent = text;
    }
    row.addEventListener("click", () => change({ current: index }));
  }
}

function change(changes) {
  decisions.set(changes);
  if ("sort" in changes || "channel" in changes) {
    arrange();
    if (!shown.includes(settings.current)) decisions.set({ current: shown[0] });
  }
  showState();
  showTraces().catch((error) => complain(`The traces can't be drawn (${error}). Try a newer browser.`));
}

function showState() {
  const candidate = data.candidates[settings.current];
  const place = shown.indexOf(settings.current);
  const { rows } = byId("candidates");
  shown.forEach((index, row) => {
    rows[row].className = decisions.of(index);
    rows[row].setAttribute("aria-current", row === place);
  });
  rows[place].scrollIntoView({ block: "nearest" });

  const time = candidate.clock + (candidate.timeOfDay ? ` (time of day ${candidate.timeOfDay})` : "");
  byId("current").textContent = [
    `${place + 1} of ${shown.length}`,
    time,
    `score ${candidate.score.toFixed(1)}`,
    describeChannels(candidate, 4),
  ].join(" · ");
  const decision = decisions.of(settings.current);
  Object.assign(byId("decision"), { className: decision, textContent: `· ${decision}` });
  const all = data.candidates.map((_, index) => decisions.of(index));
  byId("progress").textContent = ["accepted", "rejected", "undecided"]
    .map((kind) => `${all.filter((other) => other === kind).length} ${kind}`)
    .join(", ");

  for (const name of ["sort", "channel", "montage"]) byId(name).value = settings[name];
  byId("previous").disabled = place === 0;
  byId("next").disabled = place === shown.length - 1;
  byId("undo").disabled = !decisions.history.length;
  stemPositions = drawTimeline(byId("timeline"), data, shown, settings.current, decisions);
}

async function showTraces() {
  const { current } = settings;
  const candidate = data.candidates[current];
  const svg = byId("traces");
  svg.setAttribute("aria-busy", true);
  const signals = await unpackSamples(candidate.samples, data);
  if (current !== settings.current) return; // the reader has moved on meanwhile
  const leading = drawTraces(svg, data, candidate, data.montages[settings.montage], signals, settings.gain);
  if (leading) byId("paper").scrollTop = leading - byId("paper").clientHeight / 2;
  svg.setAttribute("aria-busy", false);
}

function step(by) {
  change({ current: shown[shown.indexOf(settings.current) + by] ?? settings.current });
}

function decide(decision) {
  decisions.decide(settings.current, decision);
  step(1);
}

function undo() {
  const current = decisions.undo();
  if (current !== undefined) change(shown.includes(current) ? { current } : { current, channel: "" });
}

function changeGain(by) {
  change({ gain: Math.min(Math.max(settings.gain + by, GAIN_RANGE.least), GAIN_RANGE.most) });
}

function cycle(name) {
  const { options, selectedIndex } = byId(name);
  change({ [name]: options[(selectedIndex + 1) % options.length].value });
}

function download() {
  const table = decisions.asTable(data.header, data.candidates);
  const href = URL.createObjectURL(new Blob([table], { type: "text/tab-separated-values" }));
  Object.assign(document.createElement("a"), { href, download: data.tableName }).click();
}

// Each action, under the id of its button if it has one. A held key decides only once.
const ACTIONS = {
  previous: { keys: ["arrowleft"], repeats: true, run: () => step(-1) },
  next: { keys: ["arrowright"], repeats: true, run: () => step(1) },
  accept: { keys: ["a"], run: () => decide("accepted") },
  reject: { keys: ["r"], run: () => decide("rejected") },
  undo: { keys: ["u", "backspace", "ctrl+z"], run: undo },
  larger: { keys: ["arrowup", "+", "="], repeats: true, run: () => changeGain(1) },
  smaller: { keys: ["arrowdown", "-"], repeats: true, run: () => changeGain(-1) },
  download: { keys: ["d"], run: download },
  nextMontage: { keys: ["m"], run: () => cycle("montage") },
  nextSort: { keys: ["s"], run: () => cycle("sort") },
};

function onKey(event) {
  // On a keyboard without Latin letters, a key counts by its place.
  const letter = /^[\0-\x7f]+$/.test(event.key) ? event.key : event.code.replace("Key", "");
  // With its modifier in the name, Ctrl+R still reloads and rejects nothing.
  const key = (event.ctrlKey || event.metaKey ? "ctrl+" : "") + letter.toLowerCase();
  const action = Object.values(ACTIONS).find(({ keys }) => keys.includes(key));
  const opensMenu = event.target.matches("select") && ["arrowup", "arrowdown"].includes(key);
  if (!action || event.altKey || opensMenu) return;
  event.preventDefault();
  if (action.repeats || !event.repeat) action.run();
}

function onTimelineClick(event) {
  const x = event.clientX - byId("timeline").getBoundingClientRect().left;
  const distances = stemPositions.map((position) => Math.abs(position - x));
  change({ current: shown[distances.indexOf(Math.min(...distances))] });
}

function start() {
  for (const [name, { title }] of Object.entries(data.montages)) byId("montage").add(new Option(title, name));
  data.channels.forEach(({ label }, row) => {
    const count = data.candidates.filter(({ channels }) => channels.includes(row)).length;
    if (count) byId("channel").add(new Option(`${label} (${count})`, row));
  });
  byId("display").textContent = data.display;

  for (const [id, { run }] of Object.entries(ACTIONS)) byId(id)?.addEventListener("click", run);
  for (const name of ["sort", "channel", "montage"]) {
    byId(name).addEventListener("change", ({ target }) => {
      target.blur(); // or the arrows would go on changing the menu
      change({ [name]: target.value });
    });
  }
  byId("timeline").addEventListener("click", onTimelineClick);
  addEventListener("keydown", onKey);
  addEventListener("resize", () => change({}));
  addEventListener("storage", () => {
    decisions.refresh();
    showState();
  });
  byId("review").hidden = false;
  change({ sort: settings.sort });
}

start();
