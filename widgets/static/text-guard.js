// The browser's half of TextGuard in kit/upload.py.

const BOXES = "textarea, input[type=text]";
const bytes = (text) => new Blob([text]).size;

// Why `text` cannot go into `box`, or nothing if it can.
function objection(model, box, text) {
  if (box.matches("input")) {
    const most = model.get("characters");
    return text.length > most ? `This box holds up to ${most.toLocaleString("en")} characters.` : "";
  }
  const most = model.get("limit");
  // A message spells some characters with six bytes.
  const fits = bytes(text) <= most && bytes(JSON.stringify(text)) <= model.get("message");
  return fits ? "" : `This box holds up to ${most / 1e6} MB. Read a larger chain in Python, with rs.load.`;
}

function render({ model, el }) {
  const leaving = new AbortController();
  const notice = Object.assign(document.createElement("div"), { className: "rs-notice rs-too-long" });
  const words = Object.assign(notice.appendChild(document.createElement("p")), { className: "rs-error" });
  words.setAttribute("role", "alert");

  const guard = (event) => {
    const box = event.target;
    if (!box.matches?.(BOXES) || !el.closest(".rs-panel")?.contains(box)) return;
    const added = event.clipboardData?.getData("text/plain") ?? event.data ?? "";
    const coming = event.type === "paste" || event.type === "beforeinput";
    if (coming && !added) return; // deleting is always allowed
    const { value, selectionStart, selectionEnd } = box;
    const text = coming ? value.slice(0, selectionStart) + added + value.slice(selectionEnd) : value;
    const reason = objection(model, box, text);
    if (!reason) {
      if (event.type === "input") notice.remove();
      return;
    }
    // A text that got in some other way stays in the box, but the widget does not hear of it.
    event.preventDefault();
    event.stopImmediatePropagation();
    words.textContent = `That text is too long, so it was not ${coming ? "put in" : "sent"}. ${reason}`;
    (box.closest(".rs-control") ?? box.closest(".rs-fields > *") ?? box).after(notice);
    notice.scrollIntoView({ block: "nearest" });
  };
  for (const type of ["paste", "beforeinput", "input", "change"]) {
    document.addEventListener(type, guard, { capture: true, signal: leaving.signal });
  }
  const dismiss = ({ target }) => target.closest?.("button, select") && notice.remove();
  document.addEventListener("click", dismiss, { signal: leaving.signal });
  return () => {
    leaving.abort();
    notice.remove();
  };
}

export default { render };
