// The browser's half of kit/menus.py.

function setOpen(menu, open) {
  menu.toggleAttribute("data-open", open);
  menu.querySelector(".rs-opener").setAttribute("aria-expanded", String(open));
  if (!open) return;
  const items = menu.querySelector(".rs-items");
  items.style.translate = "";
  const { left, right } = items.getBoundingClientRect();
  items.style.translate = `${Math.max(8 - left, Math.min(0, innerWidth - 8 - right))}px`;
}

function watchMenus() {
  const opened = () => document.querySelector(".rs-menu[data-open]");
  document.addEventListener("click", ({ target }) => {
    const [before, chosen] = [opened(), target.closest?.(".rs-opener")?.closest(".rs-menu")];
    if (before?.contains(target)) before.querySelector(".rs-opener").focus();
    if (before) setOpen(before, false);
    if (chosen && chosen !== before) setOpen(chosen, true);
  });
  document.addEventListener("focusin", ({ target }) => {
    if (opened() && !opened().contains(target)) setOpen(opened(), false);
  });
  document.addEventListener("keydown", (press) => {
    const menu = opened();
    const move = { ArrowDown: 1, ArrowUp: -1 }[press.key];
    if (!menu || !(move || press.key === "Escape")) return;
    const buttons = [...menu.querySelectorAll("button")];
    const next = move ? buttons.indexOf(document.activeElement) + move : 0;
    buttons.at(next % buttons.length).focus();
    if (!move) setOpen(menu, false);
    press.preventDefault();
  });
}

function watchTerms() {
  const note = Object.assign(document.createElement("div"), { className: "rs-definition" });
  note.setAttribute("role", "tooltip");
  const show = ({ target }) => {
    const term = target.closest?.(".rs-term");
    if (!term) return note.contains(target) || note.remove();
    const name = Object.assign(document.createElement("b"), { textContent: term.dataset.term });
    note.replaceChildren(name, term.getAttribute("aria-description"));
    note.style.fontSize = getComputedStyle(term.closest(".rs-panel, .rs-app") ?? term).fontSize;
    document.body.append(note);
    const word = term.getBoundingClientRect();
    const below = word.bottom + note.offsetHeight < innerHeight;
    note.style.left = `${Math.max(8, Math.min(word.left, innerWidth - note.offsetWidth - 8))}px`;
    note.style.top = `${below ? word.bottom : word.top - note.offsetHeight}px`;
  };
  for (const kind of ["mouseover", "focusin", "click"]) document.addEventListener(kind, show);
  document.addEventListener("keydown", ({ key }) => key === "Escape" && note.remove());
  const follow = () => note.isConnected && show({ target: document.activeElement });
  document.addEventListener("scroll", follow, true);
}

// A fold opens below the window's edge, so the page goes there once its text has come.
function watchFolds() {
  const follow = ({ target }) => {
    const panel = target.closest?.(".rs-panel");
    const link = target.closest?.("[data-lesson]");
    if (panel && link) {
      const picker = panel.querySelector(".rs-lessons select");
      picker.selectedIndex = Number(link.dataset.lesson);
      picker.dispatchEvent(new Event("change", { bubbles: true }));
    }
    if (!panel || !target.matches(".rs-foot .rs-fold:not(.rs-on), .rs-lessons select")) return;
    const reading = panel.querySelector(".rs-reading");
    const watcher = new MutationObserver(() => {
      watcher.disconnect();
      if (reading.querySelector(".rs-lesson")) panel.querySelector(".rs-foot").scrollIntoView();
      else reading.scrollIntoView({ block: "nearest" });
    });
    watcher.observe(reading, { subtree: true, childList: true });
  };
  for (const kind of ["click", "change"]) document.addEventListener(kind, follow, true);
}

if (!window.raresimPopups) {
  window.raresimPopups = true;
  watchMenus();
  watchTerms();
  watchFolds();
}

export default { render() {} };
