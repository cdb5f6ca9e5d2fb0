// The browser's half of kit/mailbox.py.

const PAUSE = 200; // milliseconds from a reply to the next tick
const PATIENCE = 3000; // after which a tick with no reply is sent again

function render({ model }) {
  const wire = model.get("layout");
  let timer;
  let due = false; // whether the next tick is less than a pause away
  const tick = () => {
    due = false;
    timer = setTimeout(tick, PATIENCE);
    model.send({});
  };
  const hear = ({ more }) => {
    if (more && due) return; // or a dragged slider would put the tick off for ever
    clearTimeout(timer);
    due = more;
    if (more) timer = setTimeout(tick, PAUSE);
  };
  wire.on("msg:custom", hear);
  tick();
  return () => {
    wire.off("msg:custom", hear);
    clearTimeout(timer);
  };
}

export default { render };
