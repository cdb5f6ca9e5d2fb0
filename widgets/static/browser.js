// The browser's half of kit/browser.py.

// How JupyterLab and VS Code mark a dark theme. style.css has the same list.
const DARK = '[data-jp-theme-light="false"], .vscode-dark, .vscode-high-contrast:not(.vscode-high-contrast-light)';

const NOTEBOOK_BARS = 190; // pixels for a notebook's menus and tabs, and for lines that wrap there
const LOWEST_IN_NOTEBOOK = 440; // pixels for a strip, and a plot of 260 with its title and ticks
const SCRUBBER = 24; // pixels
const BELOW_PLOT = 8.7; // em for the conclusion, one line of warning and the footer

function set(element, name, value) {
  if (element.getAttribute(name) !== value) element.setAttribute(name, value);
}

// ipywidgets gives sliders and toggles no accessible names or states.
function describe(root) {
  for (const handle of root.querySelectorAll(".rs-control .noUi-handle")) {
    const control = handle.closest(".rs-control");
    set(handle, "aria-label", control.querySelector("label")?.textContent ?? "");
    set(handle, "aria-valuetext", control.querySelector("input")?.value ?? "");
  }
  // A tick box shows its label's HTML as its tooltip; see `described` in kit/controls.py.
  for (const part of root.querySelectorAll(".rs-control .widget-checkbox label [title]")) {
    set(part, "title", part.closest("label").textContent);
  }
  for (const button of root.querySelectorAll(".rs-toggle")) {
    set(button, "aria-pressed", String(button.classList.contains("rs-on")));
  }
}

// The plot gets what the words above it and below it leave of the window.
function roomForPlot(root, stage) {
  const app = root.closest(".rs-app");
  if (root.clientWidth <= 760) return 0;
  const above = stage.getBoundingClientRect().top - (app ?? root).getBoundingClientRect().top;
  const room = innerHeight - above - SCRUBBER - BELOW_PLOT * parseFloat(getComputedStyle(root).fontSize);
  if (!app || !ownsAddress()) return Math.round(Math.max(Math.min(room - NOTEBOOK_BARS, 560), LOWEST_IN_NOTEBOOK));
  return Math.round(Math.max(room, 300));
}

function watchPanel(model, root, signal) {
  const stage = root.querySelector(".rs-stage");
  let inView = true;
  let timer;
  const report = () => {
    const before = model.get("seen");
    const seen = {
      width: stage.clientWidth,
      height: roomForPlot(root, stage),
      dark: document.body.matches(DARK),
      visible: inView && !document.hidden,
    };
    if (!seen.width) Object.assign(seen, { width: before.width, height: before.height }); // hidden
    if (Object.keys(seen).every((key) => seen[key] === before[key])) return;
    model.set("seen", seen);
    model.save_changes();
  };
  const soon = () => {
    clearTimeout(timer);
    timer = setTimeout(report, 80);
  };
  const size = new ResizeObserver(soon);
  const view = new IntersectionObserver((entries) => {
    inView = entries.at(-1).isIntersecting;
    soon();
  });
  const theme = new MutationObserver(soon);
  for (const box of [stage, ...root.querySelectorAll(".rs-top, .rs-notice"), ...(root.closest(".rs-app")?.querySelectorAll(".rs-header, .rs-bar") ?? [])]) size.observe(box);
  view.observe(root);
  theme.observe(document.body, { attributeFilter: ["data-jp-theme-light", "class"] });
  document.addEventListener("visibilitychange", report, { signal });
  addEventListener("resize", soon, { signal });
  report();
  return [size, view, theme];
}

// In JupyterLab or any other notebook, the address is the host's and not the app's.
const ownsAddress = () => "voila" in document.body.dataset;

// A clicker sends these keys. During the tour they are its own, whichever control has the focus.
function turnTour(root, press) {
  const way = { PageDown: "on", PageUp: "back" }[press.key];
  const button = way && root.querySelector(`.rs-tour:not(.rs-hidden) .rs-tour-${way}`);
  if (!button || press.ctrlKey || press.altKey || press.metaKey || press.shiftKey) return;
  press.preventDefault();
  press.stopPropagation();
  if (press.repeat) return;
  button.click();
  if (ownsAddress()) root.scrollIntoView();
}

function watchApp(model, root, signal) {
  // The app waits for this greeting, so it is repeated until the kernel has answered.
  const query = ownsAddress() ? location.search.slice(1) : null;
  const greet = (attempt) => {
    if (signal.aborted || root.matches(".rs-ready")) return;
    model.set("seen", { query, attempt });
    model.save_changes();
    if (attempt < 30) setTimeout(greet, 2000, attempt + 1);
  };
  greet(0);
  const copy = (click) => {
    if (!click.target.closest(".rs-link")) return;
    writeAddress(root);
    const text = ownsAddress() ? location.href : `App("${addressIn(root)}")`;
    navigator.clipboard?.writeText(text).catch(() => {});
  };
  root.addEventListener("click", copy, { signal });
  // In a notebook only the app that has the focus listens. It keeps that when a button is hidden.
  const keys = ownsAddress() ? window : root;
  keys.addEventListener("keydown", (press) => turnTour(root, press), { signal, capture: true });
  if (!ownsAddress()) {
    root.tabIndex = -1;
    const hold = ({ target }) => target.closest(".rs-bar button") && root.focus({ preventScroll: true });
    root.addEventListener("click", hold, { signal });
  }
  return [];
}

function addressIn(box) {
  return box.querySelector("[data-address]")?.dataset.address;
}

function writeAddress(box) {
  const address = addressIn(box);
  if (address && ownsAddress()) history.replaceState(null, "", `?${address}`);
}

function watchPost(box) {
  let timer;
  const post = new MutationObserver(() => {
    // VS Code saves a file only if the click reaches the page's body, so the link stays attached.
    box.querySelector("a[download]")?.click();
    // Browsers limit how often the address may change, so it waits for a slider to rest.
    clearTimeout(timer);
    timer = setTimeout(() => writeAddress(box), 250);
  });
  post.observe(box, { subtree: true, childList: true });
  return post;
}

function render({ model, el }) {
  const leaving = new AbortController();
  let observers = [];

  // A widget is rendered before it, and its neighbours, are placed in the page.
  const attach = () => {
    if (leaving.signal.aborted) return;
    const root = el.isConnected && el.closest(".rs-panel, .rs-app");
    const isPanel = root && root.matches(".rs-panel");
    if (!root || (isPanel && !root.querySelector(".rs-stage"))) {
      setTimeout(attach, 30);
      return;
    }
    observers = (isPanel ? watchPanel : watchApp)(model, root, leaving.signal);
    const content = new MutationObserver(() => describe(root));
    content.observe(root, { subtree: true, childList: true, attributeFilter: ["class"] });
    observers.push(content, watchPost(el.closest(".rs-post")));
    describe(root);
  };
  attach();
  return () => {
    leaving.abort();
    observers.forEach((observer) => observer.disconnect());
  };
}

export default { render };
