// The traces and the timeline, as SVG. Names only ever go into textContent.

const MARGIN = { left: 92, right: 96, top: 22, bottom: 26 };
const ROW_PIXELS = { least: 15, most: 70 };
const CHAIN_GAP = 0.4; // in rows
const HEADROOM = 0.7; // in rows, for the spikes of the top trace
const LONGEST_LABEL = 12;

function draw(parent, tag, attributes, text) {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

function drawBand(svg, kind, left, right, top, bottom) {
  const width = Math.max(right - left, 2);
  draw(svg, "rect", { class: kind, x: left, y: top, width, height: bottom - top });
}

/** Draw a candidate. Returns the height at which its leading channel lies. */
function drawTraces(svg, data, candidate, montage, signals, gain) {
  const { clientWidth: width, clientHeight: room } = svg.parentElement;
  let nRows = HEADROOM;
  const places = montage.traces.map(({ apart }) => (nRows += apart ? 1 + CHAIN_GAP : 1) - 0.5);
  nRows += 0.3;
  const fitting = (room - MARGIN.top - MARGIN.bottom) / nRows;
  const rowHeight = Math.min(Math.max(fitting, ROW_PIXELS.least), ROW_PIXELS.most);
  const frame = {
    x: (time) => MARGIN.left + ((width - MARGIN.left - MARGIN.right) * time) / data.seconds,
    rows: places.map((place) => MARGIN.top + place * rowHeight),
    rowHeight,
    bottom: MARGIN.top + nRows * rowHeight,
  };
  svg.replaceChildren();
  svg.setAttribute("height", Math.floor(frame.bottom + MARGIN.bottom));
  drawBackground(svg, frame, data, candidate);

  applyMontage(montage, signals).forEach((values, row) => {
    const trace = montage.traces[row];
    const channel = data.channels[trace.channel];
    const group = data.groups[channel.group];
    // The y axis of SVG points down, so a positive factor puts negative up.
    const factor = ((group.isVoltage ? 1 : -1) * rowHeight) / rowSpacing(group, gain);
    // A bad channel must not scribble over the others.
    const limit = channel.style === "bad" ? rowHeight : Infinity;
    const y = (value) => frame.rows[row] + Math.min(Math.max(value * factor, -limit), limit);
    const d = polyline(values, (at) => frame.x(at / data.sfreq), y);
    const line = draw(svg, "g", { class: `trace ${channel.style}` });
    draw(line, "path", { d });
    const marked = candidate.channels.some((named) => trace.electrodes.includes(named));
    drawLabel(line, trace.label, marked, frame.rows[row]);
  });
  drawScales(svg, frame, data, montage, gain);
  return frame.rows[montage.traces.findIndex(({ electrodes }) => electrodes.includes(candidate.channels[0]))];
}

/** A path through the values, with the pen lifted where they are missing. */
function polyline(values, x, y) {
  return Array.from(values, (value, at) => {
    if (Number.isNaN(value)) return "";
    const command = Number.isFinite(values[at - 1]) ? "L" : "M";
    return `${command}${x(at).toFixed(1)} ${y(value).toFixed(1)}`;
  }).join("");
}

function drawLabel(line, label, marked, y) {
  const shown = label.length > LONGEST_LABEL ? `${label.slice(0, LONGEST_LABEL - 1)}…` : label;
  draw(line, "text", { class: marked ? "label marked" : "label", x: MARGIN.left - 6, y }, shown);
  draw(line, "title", {}, label);
}

/** The grid of seconds, the candidate's own span, and the recording's annotations. */
function drawBackground(svg, { x, bottom }, data, candidate) {
  const rule = (time, kind) => draw(svg, "path", { class: kind, d: `M${x(time)} ${MARGIN.top}V${bottom}` });
  for (let fifth = 0; fifth <= 5 * data.seconds; fifth++) {
    const time = fifth / 5;
    rule(time, fifth % 5 ? "fifth" : "second");
    if (fifth % 5 === 0) {
      draw(svg, "text", { class: "tick", x: x(time), y: bottom + 13 }, `${time - data.seconds / 2} s`);
    }
  }
  drawBand(svg, "event", ...candidate.span.map(x), MARGIN.top, bottom);
  let free = 0; // where the last note's text ended
  for (const { span, text, isBad } of candidate.notes) {
    if (isBad) drawBand(svg, "gap", ...span.map(x), MARGIN.top, bottom);
    rule(span[0], "note");
    const left = Math.max(x(span[0]), free);
    free = left + 8 + draw(svg, "text", { class: "note", x: left, y: 12 }, text).getComputedTextLength();
  }
}

/** A bar one row high, beside the last trace of each type of channel. */
function drawScales(svg, { x, rows, rowHeight }, data, montage, gain) {
  const lastRows = new Map(montage.traces.map(({ channel }, row) => [data.channels[channel].group, row]));
  for (const [index, row] of lastRows) {
    const group = data.groups[index];
    const [left, top] = [x(data.seconds) + 10, rows[row] - rowHeight / 2];
    draw(svg, "path", { class: "scale", d: `M${left - 3} ${top}h6m-3 0v${rowHeight}m-3 0h6` });
    const text = `${rowSpacing(group, gain)} ${group.unit}`;
    draw(svg, "text", { class: "scale", x: left + 7, y: rows[row] }, text);
  }
}

/** Each candidate as a stem as high as its score. Returns the stems' positions. */
function drawTimeline(svg, data, shown, current, decisions) {
  const { clientWidth: width, clientHeight: height } = svg;
  const x = (time) => MARGIN.left + ((width - MARGIN.left - MARGIN.right) * time) / data.duration;
  const base = height - 16;
  const highest = Math.max(...data.candidates.map(({ score }) => score));
  const stem = (index) => {
    const { time, score } = data.candidates[index];
    return `M${x(time)} ${base}v${-4 - ((base - 6) * score) / highest}`;
  };
  svg.replaceChildren();
  for (const kind of ["undecided", "rejected", "accepted"]) {
    const stems = shown.filter((index) => decisions.of(index) === kind).map(stem);
    draw(svg, "path", { class: kind, d: stems.join("") });
  }
  draw(svg, "path", { class: "current", d: stem(current) });
  draw(svg, "path", { class: "second", d: `M${x(0)} ${base}H${x(data.duration)}` });
  draw(svg, "text", { class: "label", x: MARGIN.left - 6, y: base / 2 }, "Score");
  for (const [time, text] of data.ticks) {
    draw(svg, "text", { class: "tick", x: x(time), y: base + 9 }, text);
  }
  return shown.map((index) => x(data.candidates[index].time));
}
