// The browser's half of LineNumbers in kit/upload.py. Only the lines in view are numbered.

function render({ model, el }) {
  const leaving = new AbortController();
  const numbers = el.appendChild(document.createElement("div"));
  el.classList.add("rs-line-numbers");
  el.setAttribute("aria-hidden", true);
  let box, notice, fault, waiting;
  const pitch = () => parseFloat(getComputedStyle(box).lineHeight);

  function draw() {
    const high = pitch();
    if (!box.clientHeight) return;
    const first = Math.floor(box.scrollTop / high);
    const rows = Array.from({ length: Math.ceil(box.clientHeight / high) + 1 }, (_, k) => {
      const row = Object.assign(document.createElement("div"), { textContent: first + k + 1 });
      row.classList.toggle("rs-fault", first + k + 1 === fault);
      return row;
    });
    numbers.replaceChildren(...rows);
    numbers.style.marginTop = `${first * high - box.scrollTop}px`;
    el.style.height = `${box.clientHeight}px`;
    el.style.bottom = `${box.offsetHeight - box.clientHeight - 1}px`;
  }

  function mark(line) {
    fault = line;
    box.setAttribute("aria-invalid", Boolean(line));
    draw();
  }

  // A message about this text names its line. The line is marked, and gets the caret.
  function point() {
    const line = parseInt(notice.textContent.split(`${model.get("origin")}, line `)[1]);
    if (line) {
      const start = box.value.split("\n", line - 1).reduce((sum, text) => sum + text.length + 1, 0);
      box.setSelectionRange(start, start);
      box.scrollTo(0, (line - 0.5) * pitch() - box.clientHeight / 2);
    }
    mark(line);
  }

  let said = "";
  const resizing = new ResizeObserver(draw);
  const reading = new MutationObserver(() => said !== (said = notice.textContent) && point());
  function attach() {
    box = el.closest(".rs-control")?.querySelector("textarea");
    notice = el.closest(".rs-panel")?.querySelector(".rs-notice");
    if (!box || !notice) return (waiting = setTimeout(attach, 100)); // the page is still being built
    box.spellcheck = false;
    box.addEventListener("scroll", draw, { signal: leaving.signal });
    box.addEventListener("input", () => mark(0), { signal: leaving.signal });
    resizing.observe(box);
    reading.observe(notice, { childList: true, subtree: true });
    point();
  }
  attach();
  return () => {
    clearTimeout(waiting);
    leaving.abort();
    resizing.disconnect();
    reading.disconnect();
  };
}

export default { render };
