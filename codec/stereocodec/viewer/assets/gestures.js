const WHEEL_PIXELS_PER_DOUBLING = 350;
const WHEEL_PIXELS_PER_LINE = 33;
const SHORTEST_SWIPE = 50;

/**
 * Turns mouse, pen and fingers on an element into calls of `on`: press, drag, zoom, hover, swipe
 * and doubleClick, with positions from the element's corner.
 */
function listenForGestures(element, on) {
  const pressed = new Map();
  let swipeStart = null;
  const positionOf = (event) => {
    const box = element.getBoundingClientRect();
    return { x: event.clientX - box.left, y: event.clientY - box.top };
  };
  const grip = () => {
    const [first, second = first] = pressed.values();
    const spread = Math.hypot(first.x - second.x, first.y - second.y);
    return { x: (first.x + second.x) / 2, y: (first.y + second.y) / 2, spread };
  };

  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    element.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, positionOf(event));
    swipeStart = pressed.size === 1 ? positionOf(event) : null;
    on.press(positionOf(event), event.shiftKey, pressed.size);
    on.hover(positionOf(event));
  });
  element.addEventListener("pointermove", (event) => {
    if (!pressed.has(event.pointerId)) return on.hover(positionOf(event));
    const before = grip();
    pressed.set(event.pointerId, positionOf(event));
    const after = grip();
    if (before.spread && after.spread) on.zoom(after.spread / before.spread, before);
    on.drag(after.x - before.x, after.y - before.y, after);
  });
  element.addEventListener("pointerup", (event) => {
    if (!swipeStart) return;
    const { x, y } = positionOf(event);
    const [dx, dy] = [x - swipeStart.x, y - swipeStart.y];
    swipeStart = null;
    if (Math.abs(dx) >= Math.max(SHORTEST_SWIPE, 2 * Math.abs(dy))) on.swipe(Math.sign(dx));
  });
  element.addEventListener("lostpointercapture", (event) => pressed.delete(event.pointerId));
  element.addEventListener("pointerleave", (event) => {
    if (event.pointerType !== "touch") on.hover(null);
  });
  element.addEventListener("dblclick", (event) => on.doubleClick(positionOf(event)));
  element.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? WHEEL_PIXELS_PER_LINE : 1);
      const boost = event.ctrlKey ? 3 : 1; // a pinch on a touchpad arrives as small steps with Ctrl
      on.zoom(2 ** ((-boost * pixels) / WHEEL_PIXELS_PER_DOUBLING), positionOf(event));
    },
    { passive: false },
  );
}
