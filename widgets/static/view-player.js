// Shows sheets as they come, glides between them, and keeps a run's sheets for the scrubber.

const MOST_SHEETS = 400;
const LONGEST_GLIDE = 400; // milliseconds
const PATIENCE = 400; // milliseconds in which a touched control may bring a new run
const HINT = "Arrow keys read out the numbers.";

class Player {
  sheets = []; // of this run, each with the `time` at which it came
  sheet = null; // the one on the screen
  plan = new Map();
  shown = new Map();

  // `say(words, past)` shows the answer that belongs to a sheet. `tell` reports a drag.
  constructor(parent, { say, tell }) {
    this.say = say;
    this.root = element("div", "rs-view", parent, { hidden: "" });
    this.stage = element("div", "rs-sheet", this.root);
    this.canvas = element("canvas", "rs-picture", this.stage, { role: "img", tabindex: 0, "aria-description": HINT });
    this.backdrop = document.createElement("canvas");
    this.bar = element("div", "rs-scrubber", this.root);
    this.notes = new Notes(this);
    this.button = element("button", "", this.bar, { type: "button" });
    this.range = element("input", "", this.bar, { type: "range", min: 0, "aria-label": "Go back through the run" });
    this.readout = new Readout(this);
    this.handles = tell && new Handles(this, tell);
    this.range.addEventListener("input", () => this.seek(Number(this.range.value)));
    this.range.addEventListener("keydown", (event) => /^Arrow/.test(event.key) && event.stopPropagation());
    this.button.addEventListener("click", () => (this.playing ? this.stop() : this.play()));
    this.watcher = new ResizeObserver(() => this.redraw());
    this.watcher.observe(this.stage);
    this.stop();
  }

  setAside() {
    this.canvas.className = "rs-aside";
    this.bar.remove();
    this.aside = true;
  }

  close() {
    this.stop();
    this.watcher.disconnect();
    cancelAnimationFrame(this.due);
  }

  add(sheet) {
    const last = this.sheets.at(-1);
    const anew = last?.run !== sheet.run || String(last.colours) !== String(sheet.colours);
    if (anew) this.sheets = [];
    else if (sheet.order.every((key) => sheet.items[key] === last.items[key])) this.sheets.pop();
    if (this.sheets.length >= MOST_SHEETS) this.sheets = this.sheets.filter((_, i) => i % 2 === 0);
    this.sheets.push(sheet);
    this.range.max = this.sheets.length - 1;
    this.bar.classList.toggle("rs-idle", sheet.moving || this.sheets.length < 2);
    this.root.style.setProperty("--rs-view-paper", sheet.colours[0]);
    this.root.style.setProperty("--rs-view-ink", sheet.colours[1]);
    this.root.hidden = false;
    this.stop();
    // A little longer than the last wait, so that a late sheet does not bring all to a halt.
    if (anew) this.stillUntil = 0;
    const jump = anew || sheet.time < this.stillUntil;
    this.go(this.sheets.length - 1, jump ? 0 : clamp(1.15 * (sheet.time - last.time), 120, LONGEST_GLIDE));
  }

  // A new run is likely to come. Gliding on through the old one would only make it wait.
  giveWay() {
    this.stillUntil = performance.now() + PATIENCE;
    this.plan.clear();
  }

  go(index, glide) {
    const [before, sheet] = [this.sheet, this.sheets[index]];
    const calm = matchMedia("(prefers-reduced-motion: reduce)").matches;
    if (sheet !== before) {
      this.plan = glide && before && !calm ? planGlide(before, this.shown, sheet) : new Map();
      this.rows = glidingRows(this.plan, sheet);
      this.shown = new Map();
    }
    Object.assign(this, { sheet, index, glide, began: performance.now() });
    this.range.value = index;
    this.range.setAttribute("aria-valuetext", `Picture ${index + 1} of ${this.sheets.length}`);
    const words = new DOMParser().parseFromString(sheet.words.replaceAll("</p>", " </p>"), "text/html");
    this.canvas.setAttribute("aria-label", `Plot. ${words.body.textContent.trim()}`);
    this.canvas.setAttribute("aria-description", this.notes.describe(sheet) + HINT);
    this.say(sheet.words, index < this.sheets.length - 1);
    if (before?.run === sheet.run) this.redraw();
    else this.draw(); // the answer to a slider does not wait for the screen's next turn
  }

  seek(index) {
    this.stop();
    this.go(index, 0);
  }

  play() {
    if (this.index === this.sheets.length - 1) this.go(0, 0);
    const next = () => {
      const [now, then] = this.sheets.slice(this.index, this.index + 2);
      if (!then) return this.stop();
      const wait = clamp(then.time - now.time, 30, LONGEST_GLIDE);
      this.go(this.index + 1, wait);
      this.playing = setTimeout(next, wait);
    };
    this.button.textContent = "Stop";
    next();
  }

  stop() {
    clearTimeout(this.playing);
    this.playing = null;
    this.button.textContent = "Replay";
  }

  // Between the page's pixels and the sheet's.
  placeOf(event) {
    const box = this.canvas.getBoundingClientRect();
    const zoom = (this.scale * box.width) / this.canvas.width;
    return [(event.clientX - box.left) / zoom, (event.clientY - box.top) / zoom];
  }

  onStage(point) {
    return point.map((value) => (value * this.scale * this.width) / this.canvas.width);
  }

  // With `gliding`, nothing has changed but the time.
  redraw(gliding = false) {
    this.whole ||= !gliding;
    this.due ||= requestAnimationFrame(() => {
      this.due = 0;
      if (this.sheet) this.draw(!this.whole);
    });
  }

  // The canvas has the shape of the latest sheet. One from before a resize is fitted into it.
  fit() {
    const { canvas, backdrop, sheet } = this;
    const [across, down] = this.sheets.at(-1).size;
    this.width = this.stage.clientWidth || across;
    const width = Math.round(this.width * devicePixelRatio);
    const height = Math.round((width * down) / across);
    const fixed = Object.values(sheet.items).filter((item) => item.fixed);
    const wanted = [width, height, sheet.colours[0], ...fixed];
    this.scale = Math.min(width / sheet.size[0], (height + 1) / sheet.size[1]);
    if (wanted.length === this.fitted?.length && wanted.every((part, i) => part === this.fitted[i])) return;
    this.fitted = wanted;
    if (canvas.width !== width || canvas.height !== height) {
      for (const surface of [canvas, backdrop]) Object.assign(surface, { width, height });
    }
    const pen = backdrop.getContext("2d", { alpha: false });
    pen.fillStyle = sheet.colours[0];
    pen.fillRect(0, 0, width, height);
    for (const item of fixed) paint(pen, item.strokes, this.scale);
  }

  draw(gliding = false) {
    const { canvas, sheet, fitted } = this;
    this.fit();
    this.whole = false;
    this.handles?.place(sheet, sheet === this.sheets.at(-1));
    const pen = canvas.getContext("2d", { alpha: false });
    const share = this.plan.size && this.glide ? (performance.now() - this.began) / this.glide : 1;
    const partly = gliding && !this.notes.open && fitted === this.fitted && share < 1;
    const [top, bottom] = partly ? this.rows : [-Infinity, Infinity];
    pen.save();
    if (partly) {
      const [first, last] = [Math.floor(top * this.scale), Math.ceil(bottom * this.scale)];
      pen.beginPath();
      pen.rect(0, first, canvas.width, last - first);
      pen.clip();
    }
    pen.drawImage(this.backdrop, 0, 0);
    for (const [key, item] of Object.entries(sheet.items)) {
      const { fixed, strokes } = item;
      if (fixed || (item.asked && !this.notes.open && !this.aside)) continue;
      const starts = share < 1 && this.plan.get(key);
      const now = this.handles?.bend(key, strokes) ?? (starts ? between(strokes, starts, share) : strokes);
      this.shown.set(key, now);
      item.rows ??= rowsOf(strokes);
      if (now !== strokes || (item.rows[0] < bottom + 1 && item.rows[1] > top - 1)) paint(pen, now, this.scale);
    }
    this.notes.draw(pen, sheet, this.scale);
    this.readout.draw(pen, sheet, this.scale);
    pen.restore();
    if (share < 1) this.redraw(true);
    else this.plan.clear();
    const panes = Object.values(sheet.panes);
    const titled = panes.filter((pane) => pane.title); // the others may be empty, and include margins
    const [plotHeight] = this.onStage([Math.max(...(titled.length ? titled : panes).map((pane) => pane.box[3]))]);
    Object.assign(canvas.dataset, { labels: sheet.texts?.join("\n") ?? "", plotHeight: Math.round(plotHeight) });
    Object.assign(canvas.dataset, { run: sheet.run, still: share >= 1 && !sheet.moving });
    canvas.dispatchEvent(new Event("rs-drawn", { bubbles: true }));
  }
}
