// "What am I seeing?" lays the words of `Plot.explain` over the picture. Pointing shows one of them.

const NEAR = 7; // pixels within which a pointer is on a mark
const NARROWEST = 560; // pixels; in less room the marks get numbers, and the words stand below
const SAMPLE = 5; // pixels between the points that stand for a line
const CLEAR = 24; // pixels; a note that points nearer than this to another mark may seem to mean it
const WAYS = [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]];

const thinned = (points, most) => points.filter((_, i) => i % Math.ceil(points.length / most) === 0);
const inside = (p, box) => p[0] > box[0] - 4 && p[0] < box[0] + box[2] + 4 && p[1] > box[1] - 4 && p[1] < box[1] + box[3] + 4;
const nearest = (p, points) => points.reduce((least, q) => Math.min(least, Math.hypot(p[0] - q[0], p[1] - q[1])), Infinity);

// The box round a line of text, which is level or reads upwards.
function boxOf({ xy: [x, y], glyphs, size, angle }) {
  const length = size * (glyphs.at(-2) / EM + 0.6);
  return angle ? [x - size, y - length, 1.2 * size, length] : [x, y - size, length, 1.2 * size];
}

// Points along all that these strokes ink, as far as it is in view.
function pointsOf(strokes, [width, height]) {
  const found = [];
  for (const { xy = [], kind, codes, clip, matrix, image } of strokes) {
    const [left, top, across, down] = clip ?? [0, 0, width, height];
    const add = (x, y) => x > left - 1 && x < left + across + 1 && y > top - 1 && y < top + down + 1 && found.push([x, y]);
    if (image) add(matrix[4] + (matrix[0] * image.width) / 2, matrix[5] + (matrix[3] * image.height) / 2);
    for (let i = 0; i < xy.length; i += 2) {
      if (codes?.[i / 2] === "Z") continue;
      const joined = kind === "path" && i && codes[i / 2] !== "M";
      const [dx, dy] = joined ? [xy[i] - xy[i - 2], xy[i + 1] - xy[i - 1]] : [0, 0];
      const steps = clamp(Math.round(Math.hypot(dx, dy) / SAMPLE), 1, 400);
      for (let k = steps - 1; k >= 0; k--) add(xy[i] - (dx * k) / steps, xy[i + 1] - (dy * k) / steps);
    }
  }
  return found;
}

class Notes {
  open = false;

  constructor(player) {
    this.player = player;
    this.button = element("button", "rs-explain", player.bar, { type: "button", "aria-pressed": false });
    this.button.textContent = "What am I seeing?";
    this.list = element("ol", "rs-notes", player.root);
    player.stage.after(this.list);
    this.button.addEventListener("click", () => this.show(!this.open));
    player.root.addEventListener("keydown", ({ key }) => key === "Escape" && this.show(false));
  }

  show(open) {
    this.open = open;
    this.button.setAttribute("aria-pressed", open);
    this.player.redraw();
  }

  // The screen reader's account of a sheet.
  describe(sheet) {
    const meanings = new Set(Object.values(sheet.items).flatMap((item) => item.means || []));
    const labels = sheet.texts?.length ? [`Its labels: ${sheet.texts.join("; ")}`] : [];
    return [...labels, ...meanings].map((text) => text.replace(/\.?$/, ". ")).join("");
  }

  // The marks in view that have words. Those with the same words are one.
  marks(sheet) {
    if (this.sheet !== sheet) {
      const found = new Map();
      for (const { means, asked, strokes } of Object.values(sheet.items)) {
        const points = means && !asked ? pointsOf(strokes, sheet.size) : [];
        if (!points.length) continue;
        const last = strokes.at(-1);
        const inks = last.kind === "marks" ? [last.fill, last.stroke] : [last.stroke, last.fill];
        const colour = (inks.find((ink) => ink && !ink.startsWith(sheet.colours[0])) ?? sheet.colours[1]).slice(0, 7);
        const mark = found.get(means) ?? { means, points: [], areas: [] };
        mark.points = mark.points.concat(points.map((point) => [...point, colour]));
        mark.areas.push(...strokes.filter((stroke) => stroke.kind === "path" && stroke.fill));
        found.set(means, mark);
      }
      [this.sheet, this.all] = [sheet, [...found.values()]];
    }
    return this.all;
  }

  // The words of the line or marker at this place, or else of the area under it.
  at(sheet, [x, y], pen) {
    let best = { away: NEAR };
    for (const { means, points } of this.marks(sheet)) {
      for (const point of points) {
        const away = Math.hypot(point[0] - x, point[1] - y);
        if (away <= best.away) best = { away, means };
      }
    }
    const covers = ({ xy, codes }) => pen.isPointInPath(outline(xy, codes), x, y);
    return best.means ?? this.marks(sheet).findLast(({ areas }) => areas.some(covers))?.means;
  }

  draw(pen, sheet, scale) {
    const marks = this.open ? this.marks(sheet) : [];
    const narrow = this.player.width < NARROWEST;
    this.list.classList.toggle("rs-below", narrow);
    const key = [marks.length && sheet, this.player.width];
    if (key.some((part, i) => part !== this.laid?.[i])) this.leaders = this.lay(marks, sheet, narrow);
    this.laid = key;
    const pencil = { kind: "path", codes: "", width: 1.2, cap: "round", join: "round" };
    // An open ring, so that a small mark shows through it.
    const ring = new Path2D("M-5 0a5 5 0 1 0 10 0a5 5 0 1 0 -10 0");
    const [, stroke] = sheet.colours;
    for (const xy of this.leaders) {
      paint(pen, [{ ...pencil, xy, stroke }, { ...pencil, kind: "marks", xy: xy.slice(0, 2), shape: ring, stroke }], scale);
    }
  }

  // Each note takes the place near its mark that hides the least. Returns the lines between them.
  lay(marks, sheet, narrow) {
    const words = marks.map((mark) => mark.means);
    if (String(words) !== String(this.words)) {
      this.list.replaceChildren();
      for (const [i, means] of words.entries()) {
        const note = element("li", "", this.list);
        element("b", "", note, { "aria-hidden": true }).textContent = i + 1;
        note.append(means);
      }
    }
    const before = String(words) === String(this.words) ? this.boxes : [];
    [this.words, this.boxes] = [words, []];
    if (!marks.length) return [];
    const [zoom] = this.player.onStage([1]);
    const items = Object.values(sheet.items);
    const ink = pointsOf(items.filter((item) => !item.fixed).flatMap((item) => item.strokes), sheet.size);
    const sparse = thinned(ink, 600);
    const lettered = items.flatMap((item) => item.strokes).filter((stroke) => stroke.glyphs?.length).map(boxOf);
    const samples = marks.map(({ points }) => thinned(points, 40));
    const shared = (a, b) => [0, 1].reduce((area, k) => area * Math.max(Math.min(a[k] + a[k + 2], b[k] + b[k + 2]) - Math.max(a[k], b[k]) + 3, 0), 1);
    const tips = [];
    return marks.map(({ points }, i) => {
      const note = this.list.children[i];
      const node = narrow ? note.firstChild : note;
      const size = [node.offsetWidth / zoom, node.offsetHeight / zoom];
      const others = marks.flatMap((other, k) => (k === i ? [] : thinned(other.points, 400)));
      let best = { cost: Infinity };
      for (const share of [0.5, 0.6, 0.4, 0.7, 0.3, 0.8, 0.2, 0.9, 0.1, 0.97]) {
        const [x, y, colour] = points[Math.floor(share * points.length)];
        const point = [x, y];
        const unclear = 3 * Math.max(CLEAR - nearest(point, others), 0) + 5 * Math.max(2 * CLEAR - nearest(point, tips), 0);
        for (const gap of [12, 40, 80, 130]) {
          for (const way of WAYS) {
            const corner = size.map((side, k) => clamp(point[k] + way[k] * (gap + side / 2) - side / 2, 0, sheet.size[k] - side));
            const box = [...corner, ...size];
            const end = point.map((v, k) => clamp(v, box[k], box[k] + size[k]));
            const length = Math.hypot(end[0] - point[0], end[1] - point[1]);
            // In pixels of the line to the mark. A note that keeps its place is easier to read.
            let cost = length + unclear + 400 * (length < 6) + (before[i] ? 0.3 * Math.hypot(box[0] - before[i][0], box[1] - before[i][1]) : 0);
            for (const other of this.boxes) cost += shared(box, other);
            for (const other of lettered) cost += 0.6 * shared(box, other);
            if (cost >= best.cost) continue;
            for (const p of sparse) cost += 6 * inside(p, box);
            // A mark with little ink, such as a hit, is as bad to hide as a long line.
            for (const sample of samples) cost += (500 * sample.filter((p) => inside(p, box)).length) / sample.length;
            for (let along = 0; along < length; along += 2 * SAMPLE) {
              const p = point.map((v, k) => v + ((end[k] - v) * along) / length);
              cost += 60 * this.boxes.some((other) => inside(p, other)) + 20 * lettered.some((other) => inside(p, other));
            }
            if (cost < best.cost) best = { cost, box, colour, point, leader: [...point, ...end] };
          }
        }
      }
      this.boxes.push(best.box);
      tips.push(best.point);
      lettered.push([best.point[0] - 8, best.point[1] - 8, 16, 16]);
      note.style.setProperty("--rs-mark", best.colour);
      Object.assign(node.style, { left: `${best.box[0] * zoom}px`, top: `${best.box[1] * zoom}px` });
      return Float64Array.from(best.leader);
    });
  }
}
