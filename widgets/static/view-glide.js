// The pictures between two sheets.

const NOWHERE = 1e5; // beyond this lies a mark that is left out

// Where each point of `to` sets out from, or null if the stroke must jump.
function origins(from, to) {
  if (from.kind !== to.kind || !to.xy) return null;
  const [old, now] = [from.xy, to.xy];
  if (old.length === now.length && from.codes === to.codes) {
    return old.map((value, i) => (Math.abs(value - now[i]) > NOWHERE ? now[i] : value));
  }
  if (to.kind !== "path" || !old.length || old.length > now.length) return null;
  // A line that has grown at its end, or a band in its middle: new points leave the last old one.
  const added = now.length - old.length;
  const same = (i, j) => Math.abs(old[i] - now[j]) + Math.abs(old[i + 1] - now[j + 1]) < 0.05;
  let head = 0;
  while (head < old.length && same(head, head)) head += 2;
  for (let i = head; i < old.length; i += 2) if (!same(i, i + added)) return null;
  if (!head) return null;
  const start = now.slice();
  let source = old.slice(head - 2, head);
  for (let i = 0; i < added; i += 2) {
    if (head < old.length && i >= added / 2) source = old.slice(head, head + 2);
    // A new piece of a broken line grows from its own first point.
    if (to.codes[(head + i) / 2] === "M") source = now.slice(head + i, head + i + 2);
    [start[head + i], start[head + i + 1]] = source;
  }
  return start;
}

// For each item that can glide, the origins of its strokes. `shown` holds what is on the screen.
function planGlide(before, shown, sheet) {
  const plan = new Map();
  if (before.run !== sheet.run || String(before.size) !== String(sheet.size)) return plan;
  const frame = (pane) => String([pane?.box, pane?.x.at, pane?.y.at]);
  for (const [key, item] of Object.entries(sheet.items)) {
    const old = before.items[key];
    if (item.fixed || item.jump || old?.strokes.length !== item.strokes.length) continue;
    if (frame(before.panes[item.pane]) !== frame(sheet.panes[item.pane])) continue;
    const seen = shown.get(key) ?? old.strokes;
    if (seen === item.strokes) continue;
    const starts = item.strokes.map((stroke, k) => {
      const [was, is] = [old.strokes[k], seen[k]];
      return was.xy?.length === stroke.xy?.length ? origins(is, stroke) : origins(was, stroke);
    });
    if (starts.every(Boolean)) plan.set(key, starts);
  }
  return plan;
}

function between(strokes, starts, share) {
  return strokes.map((stroke, k) => {
    const xy = stroke.xy.map((end, i) => starts[k][i] + share * (end - starts[k][i]));
    return { ...stroke, xy, gliding: true };
  });
}

// The top and the bottom of all that these strokes may ink.
function rowsOf(strokes) {
  let [top, bottom] = [Infinity, -Infinity];
  for (const { xy, mark, size = 0, width = 0, angle, image } of strokes) {
    if (image || angle) return [-NOWHERE, NOWHERE];
    const reach = 1 + 3 * width + 1.5 * size + (mark ? Math.max(0, ...unpack(mark.xy).map(Math.abs)) : 0);
    for (let i = 1; i < xy.length; i += 2) {
      if (mark && Math.abs(xy[i]) > NOWHERE) continue;
      [top, bottom] = [Math.min(top, xy[i] - reach), Math.max(bottom, xy[i] + reach)];
    }
  }
  return [top, bottom];
}

// During a glide, only these rows of the picture have to be painted again.
function glidingRows(plan, sheet) {
  const ends = ([key, starts]) => [0, 1].flatMap((share) => between(sheet.items[key].strokes, starts, share));
  const [top, bottom] = rowsOf([...plan].flatMap(ends));
  return [clamp(top, 0, sheet.size[1]), clamp(bottom, 0, sheet.size[1])];
}
