"use strict";
// What every page with a diagram needs: the sweep's map and a plan's report both include this.

// "bus ID" or "link ID", for a group of the diagram.
function elementOf(group) {
  return "bus" in group.dataset ? "bus " + group.dataset.bus : "link " + group.dataset.link;
}

// An element of the network has a group in each layer of the diagram.
function groupsByElement(svg) {
  const groups = new Map();
  for (const group of svg.querySelectorAll("[data-bus], [data-link]"))
    groups.set(elementOf(group), [...(groups.get(elementOf(group)) ?? []), group]);
  return groups;
}

// Pan and zoom by mouse, touch and keys. A button's data-zoom is its factor, or 0 to fit the whole sheet.
function viewport(svg, buttons) {
  const { width, height } = svg.viewBox.baseVal, mostScale = Math.max(4, width / 250, height / 250);
  const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
  const toSheet = (x, y) => new DOMPoint(x, y).matrixTransform(svg.getScreenCTM().inverse());
  let view = { x: width / 2, y: height / 2, scale: 1 };

  function draw({ x, y, scale }) {
    svg.setAttribute("viewBox", [x - width / scale / 2, y - height / scale / 2, width / scale, height / scale].join(" "));
  }
  function set(x, y, scale) {
    view = { x: clamp(x, 0, width), y: clamp(y, 0, height), scale: clamp(scale, 1, mostScale) };
    svg.style.touchAction = view.scale > 1 ? "none" : "pan-y";
    draw(view);
  }
  const fit = () => set(width / 2, height / 2, 1);
  const pan = (dx, dy) => set(view.x - dx / svg.getScreenCTM().a, view.y - dy / svg.getScreenCTM().a, view.scale);
  function zoom(factor, about = view) {
    const ratio = view.scale / clamp(view.scale * factor, 1, mostScale);
    if (view.scale * factor <= 1) fit();
    else set(about.x + (view.x - about.x) * ratio, about.y + (view.y - about.y) * ratio, view.scale / ratio);
  }

  // The wheel belongs to the page while that is scrolling, and when there is nothing more to zoom out to.
  let scrolledAt = -Infinity;
  addEventListener("wheel", event => { if (!event.defaultPrevented) scrolledAt = event.timeStamp; }, { passive: true });
  svg.addEventListener("wheel", event => {
    if (!event.ctrlKey && (event.timeStamp - scrolledAt < 400 || (event.deltaY > 0 && view.scale === 1))) return;
    event.preventDefault();
    zoom(Math.exp(-clamp(event.deltaY * (event.deltaMode ? 30 : 1), -120, 120) / 400), toSheet(event.x, event.y));
  }, { passive: false });

  const pointers = new Map();
  let isDragging = false;
  svg.addEventListener("pointerdown", event => {
    if (event.isPrimary) { pointers.clear(); isDragging = false; }
    if (!event.button) pointers.set(event.pointerId, event);
  });
  svg.addEventListener("pointermove", event => {
    const last = pointers.get(event.pointerId), apart = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);
    if (!last || !event.buttons || (!isDragging && apart(event, last) < 4)) return;
    isDragging = true;
    svg.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, event);
    const other = [...pointers.values()].find(pointer => pointer !== event);
    if (other) zoom(apart(event, other) / (apart(last, other) || 1), toSheet(other.x, other.y));
    else pan(event.x - last.x, event.y - last.y);
  });
  for (const name of ["pointerup", "pointercancel"]) svg.addEventListener(name, event => pointers.delete(event.pointerId));
  svg.addEventListener("click", event => isDragging && event.stopImmediatePropagation(), true);

  const keys = {
    "+": () => zoom(1.5), "=": () => zoom(1.5), "-": () => zoom(1 / 1.5), 0: fit,
    ArrowLeft: () => pan(60, 0), ArrowRight: () => pan(-60, 0), ArrowUp: () => pan(0, 60), ArrowDown: () => pan(0, -60),
  };
  svg.addEventListener("keydown", event => {
    if (event.ctrlKey || event.metaKey || event.altKey || !keys[event.key]) return;
    if (event.key.startsWith("Arrow") && view.scale === 1) return;
    event.preventDefault();
    keys[event.key]();
  });
  for (const button of buttons) button.addEventListener("click", () => zoom(Number(button.dataset.zoom)));
  addEventListener("beforeprint", () => draw({ x: width / 2, y: height / 2, scale: 1 }));
  addEventListener("afterprint", () => draw(view));
  svg.tabIndex = 0;
  Object.assign(svg.style, { cursor: "grab", userSelect: "none" });
  fit();

  // Fill the view with these groups, but go no closer than it takes to read the smallest names.
  function focus(groups) {
    const boxes = groups.map(group => group.getBoundingClientRect()).filter(box => box.width || box.height);
    if (!boxes.length) return fit();
    const all = side => boxes.map(box => box[side]), frame = svg.getBoundingClientRect();
    const [left, top] = [Math.min(...all("left")), Math.min(...all("top"))];
    const [right, bottom] = [Math.max(...all("right")), Math.max(...all("bottom"))];
    const room = Math.min(frame.width / (right - left), frame.height / (bottom - top));
    const scale = view.scale * Math.min(0.88 * room, 0.9 / svg.getScreenCTM().a);
    const centre = toSheet((left + right) / 2, (top + bottom) / 2);
    if (scale < 1.15) fit();
    else set(centre.x, centre.y, scale);
  }
  // Pan to a group, if it is out of sight.
  function reveal(group) {
    const box = group.getBoundingClientRect(), frame = svg.getBoundingClientRect();
    if (box.left > frame.left && box.right < frame.right && box.top > frame.top && box.bottom < frame.bottom) return;
    const centre = toSheet(box.x + box.width / 2, box.y + box.height / 2);
    set(centre.x, centre.y, view.scale);
  }
  return { focus, reveal, pixelsPerUnit: () => svg.getScreenCTM().a };
}
