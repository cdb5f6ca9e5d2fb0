// Reads out the numbers under a pointer, a finger or the keyboard's cursor.

function element(tag, name, parent, attributes = {}) {
  const made = parent.appendChild(document.createElement(tag));
  if (name) made.className = name;
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  return made;
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// One axis of a pane, as plots/scales.py describes it. `k` is 0 for x and 1 for y.
class Scale {
  constructor(pane, k) {
    const [left, top, width, height] = pane.box;
    Object.assign(this, k ? pane.y : pane.x);
    [this.start, this.length] = k ? [top + height, -height] : [left, width];
  }

  value(pixel) {
    const place = ((pixel - this.start) / this.length) * (this.at.length - 1);
    const i = clamp(Math.floor(place), 0, this.at.length - 2);
    const value = this.at[i] + (place - i) * (this.at[i + 1] - this.at[i]);
    return this.log ? 10 ** value : value;
  }

  pixel(value) {
    const { at } = this;
    const goal = this.log ? Math.log10(value) : value;
    let i = 0;
    while (i < at.length - 2 && (goal - at[i + 1]) * (at[1] - at[0]) > 0) i++;
    return this.start + (this.length * (i + (goal - at[i]) / (at[i + 1] - at[i]))) / (at.length - 1);
  }

  // It shows three digits, or fewer if the place is not known well enough for three.
  text(pixel, doubt = 1 / UNIT) {
    const [x, beside] = [this.value(pixel), this.value(pixel + doubt)];
    if (this.names) {
      const away = ([at]) => Math.abs(this.pixel(at) - pixel);
      const [nearest] = [...this.names].sort((a, b) => away(a) - away(b));
      const numeric = this.names.some(([, name]) => /^[-−≥≤<>]?\d/.test(name));
      return nearest && (!numeric || away(nearest) < 1) ? nearest[1] : "";
    }
    const law = (v) => this.factor * (this.law === "square" ? v * v : v);
    const power = this.law === "power";
    const error = power ? Math.LN10 * Math.abs(beside - x) : Math.abs(law(beside) / law(x) - 1);
    if (!power && !(error < 1)) return `0${this.unit}`;
    const log = power ? x + Math.log10(this.factor) : Math.log10(Math.abs(law(x)));
    const digits = clamp(Math.floor(1 - Math.log10(error)), 1, 3);
    return (!power && law(x) < 0 ? "−" : "") + written(log, digits) + this.unit;
  }
}

// From its log10, since a probability may lie outside the range of a double.
function written(log, digits) {
  let exponent = Math.floor(log);
  let mantissa = Number((10 ** (log - exponent)).toPrecision(digits));
  if (mantissa >= 10) [mantissa, exponent] = [1, exponent + 1];
  const raised = String(exponent).replace(/./g, (sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻");
  if (exponent < -3 || exponent > 6) return `${mantissa}\u00a0×\u00a010${raised}`;
  return (mantissa * 10 ** exponent).toLocaleString("en", { maximumSignificantDigits: digits });
}

// The lines and marks of a pane whose points are data, each with those that are in view.
function seriesOf(sheet, key) {
  const [left, top, width, height] = sheet.panes[key].box;
  const inside = ([x, y]) =>
    Math.abs(x - left - width / 2) < width / 2 + 1 && Math.abs(y - top - height / 2) < height / 2 + 1;
  const found = [];
  for (const item of Object.values(sheet.items)) {
    if (item.pane !== key || item.asked) continue;
    for (const strokes of item.series ?? ("read" in item ? [item.strokes] : [])) {
      // A scatter of several colours or sizes comes as one outline for each point.
      const scatter = strokes.every((stroke) => stroke.kind === "path" && stroke.fill);
      for (const stroke of scatter ? strokes : strokes.slice(-1)) {
        let all = Array.from({ length: stroke.xy.length / 2 }, (_, i) => stroke.xy.slice(2 * i, 2 * i + 2));
        if (scatter) all = [[0, 1].map((k) => middle(all.map((point) => point[k])))];
        const colour = (stroke.fill ?? stroke.stroke ?? "").slice(0, 7);
        const joined = strokes[0].kind === "path" && !strokes[0].codes.includes("M", 1);
        const curve = joined && all.length > 1 && all.every((p, i) => !i || p[0] >= all[i - 1][0]);
        const name = item.read || sheet.names[key]?.[colour]?.split(/: |, below/)[0] || ""; // without news of the latest point
        const cursor = all.length === 2 && all[0][0] === all[1][0] && Math.abs(all[0][1] - all[1][1]) > height - 1;
        const line = scatter ? stroke : strokes[0];
        if (colour && !cursor) found.push({ name, colour, line, all, curve, inside, points: all.filter(inside) });
      }
    }
  }
  return found;
}

const middle = (values) => (Math.min(...values) + Math.max(...values)) / 2;

// The point of a curve above x, if that is in view.
function above({ all, curve, inside }, x) {
  const i = curve ? all.findIndex((point) => point[0] >= x - 0.02) : -1;
  if (i < 0 || (i === 0 && all[0][0] > x + 0.02)) return null;
  const [[x0, y0], [x1, y1]] = [all[Math.max(i - 1, 0)], all[i]];
  const point = [x, x1 - x < 0.02 ? y1 : y0 + ((y1 - y0) * (x - x0)) / (x1 - x0)];
  return inside(point) ? point : null;
}

class Readout {
  at = null; // the place that is pointed at, in the sheet's pixels
  cursor = null; // or the keyboard's series and point

  constructor(player) {
    this.player = player;
    const { canvas, stage } = player;
    this.box = element("div", "rs-readout", stage, { hidden: "", "aria-hidden": "true" });
    this.voice = element("div", "rs-unseen", stage, { "aria-live": "polite" });
    const point = (event) => this.set(player.placeOf(event), null);
    canvas.addEventListener("pointermove", point);
    canvas.addEventListener("pointerdown", point);
    // A finger hides what it points at, so its readout stays after it is lifted.
    canvas.addEventListener("pointerleave", (e) => e.pointerType === "touch" || this.set(null, null));
    canvas.addEventListener("pointercancel", () => this.set(null, null));
    canvas.addEventListener("blur", () => this.set(null, null));
    canvas.addEventListener("keydown", (event) => this.press(event));
  }

  set(at, cursor) {
    Object.assign(this, { at, cursor });
    this.player.redraw();
  }

  series(sheet) {
    if (this.sheet !== sheet) {
      const keys = Object.keys(sheet.panes).filter((key) => sheet.panes[key].read);
      this.all = keys.flatMap((key) => seriesOf(sheet, key).map((one) => ({ ...one, key })));
      this.sheet = sheet;
    }
    return this.all;
  }

  press(event) {
    const all = this.player.sheet ? this.series(this.player.sheet).filter((s) => s.points.length) : [];
    const longest = all.reduce((best, s, i) => (s.points.length > all[best].points.length ? i : best), 0);
    let [row, index] = this.cursor ?? [longest, Infinity];
    if (!all.length || !/^(Arrow|Page|Home|End|Escape)/.test(event.key)) return;
    if (event.key === "Escape") return this.set(null, null);
    event.preventDefault();
    event.stopPropagation(); // or a notebook would move to another cell
    const turn = { ArrowDown: 1, ArrowUp: -1 }[event.key] ?? 0;
    row = (row + (this.cursor ? turn : 0) + all.length) % all.length;
    const last = all[row].points.length - 1;
    const leap = Math.ceil(last / 10);
    const steps = { ArrowLeft: -1, ArrowRight: 1, PageDown: -leap, PageUp: leap, Home: -last, End: last };
    const step = this.cursor || event.key === "Home" ? (steps[event.key] ?? 0) : 0;
    this.speak = true;
    this.set(null, [row, clamp(Math.min(index, last) + step, 0, last)]);
  }

  // The pane, and the point of a series that is meant. Without any series, it is the place itself.
  target(sheet) {
    if (this.cursor) {
      const one = this.series(sheet).filter((s) => s.points.length)[this.cursor[0]];
      return one && { key: one.key, one, point: one.points[this.cursor[1]] ?? one.points.at(-1) };
    }
    if (!this.at) return null;
    const [x, y] = this.at;
    const key = Object.keys(sheet.panes).findLast((name) => {
      const { box: [left, top, width, height], read } = sheet.panes[name];
      return read && x > left - 6 && x < left + width + 6 && y > top - 6 && y < top + height + 6;
    });
    let best = key && { key, point: this.at, away: Infinity };
    for (const one of this.series(sheet).filter((s) => s.key === key)) {
      const straight = one.all.length === 2 && above(one, x);
      for (const point of straight ? [straight] : one.points) {
        // Along a curve it is mostly x that counts. Real points go before places on a straight line.
        const away = Math.hypot(point[0] - x, (point[1] - y) * (one.curve ? 0.2 : 1)) + (straight ? 20 : 0);
        if (away < best.away) best = { key, one, point, away };
      }
    }
    return best;
  }

  draw(pen, sheet, scale) {
    const target = this.target(sheet);
    const place = this.at ?? target?.point;
    const means = place && this.player.notes.at(sheet, place, pen);
    this.box.hidden = !target && !means;
    this.box.replaceChildren();
    if (means) element("div", "rs-means", this.box).textContent = means;
    if (!target) return means && this.put(place);
    const { key, one, point } = target;
    const pane = sheet.panes[key];
    const [across, up] = [new Scale(pane, 0), new Scale(pane, 1)];
    const rows = [[one, point]];
    for (const other of this.series(sheet)) {
      const there = other !== one && other.key === key && above(other, point[0]);
      const twin = ([s, p]) => s?.colour === other.colour && Math.abs(p[1] - there[1]) < 0.05;
      if (there && rows.length < 8 && !rows.some(twin)) rows.push([other, there]);
    }
    rows.sort((a, b) => a[1][1] - b[1][1]);

    const [paper, colour] = sheet.colours;
    const rule = Float64Array.of(point[0], pane.box[1], point[0], pane.box[1] + pane.box[3]);
    const pencil = { width: 1, cap: "butt", join: "round" };
    const ring = new Path2D("M-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0 -9 0");
    const dot = ([s, xy]) => ({ ...pencil, kind: "marks", xy, shape: ring, width: 2, fill: paper, stroke: s?.colour ?? colour });
    paint(pen, [{ ...pencil, kind: "path", xy: rule, codes: "", stroke: `${colour}66` }, ...rows.map(dot)], scale);

    const doubt = one ? undefined : 1;
    const where = across.text(point[0], doubt);
    const value = (y) => {
      const [low, high] = [0, 1].map((k) => up.pixel(pane.bounds[k] ?? NaN));
      if (y > low - 0.02) return `≤ ${up.text(low)}`;
      return y < high + 0.02 ? `≥ ${up.text(high)}` : up.text(y, doubt);
    };
    if (where) element("div", "", this.box).textContent = `${across.title.replace(/\s*\(.*\)$/, "") || "x"}: ${where}`;
    for (const [series, [, y]] of rows) {
      const row = element("div", "rs-read", this.box);
      if (series) {
        const { dash, width } = series.line;
        element("i", "", row).style.borderTop = `${Math.max(width ?? 3, 1)}px ${dash ? "dashed" : "solid"} ${series.colour}`;
      }
      element("span", "", row).textContent = `${series?.name.replace(value(y), "").trim() ?? ""} `;
      element("b", "", row).textContent = value(y);
    }
    this.put(point);
    if (this.speak) {
      this.voice.textContent = `${pane.title}. ${one.name} ${value(point[1])}, at ${across.title} ${where}.`;
    }
    this.speak = false;
  }

  put(point) {
    const [x, y] = this.player.onStage(point);
    const { offsetWidth: width, offsetHeight: height } = this.box;
    const left = x + 14 + width < this.player.stage.clientWidth ? x + 14 : Math.max(x - 14 - width, 0);
    Object.assign(this.box.style, { left: `${left}px`, top: `${y > height + 14 ? y - height - 14 : y + 14}px` });
  }
}
