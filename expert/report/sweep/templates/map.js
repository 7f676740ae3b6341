"use strict";

function add(parent, name, attributes) {
  const element = document.createElementNS(parent.namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  return parent.appendChild(element);
}

function setUp(section) {
  const data = JSON.parse(section.querySelector("script").textContent);
  const frame = section.querySelector(".map"), svg = frame.querySelector("svg");
  const sheet = svg.viewBox.baseVal, zoom = sheet.width / svg.getAttribute("width");
  svg.style.setProperty("--bulk", Math.min(zoom ** 0.6, 2));

  const groups = groupsByElement(svg), groupsOf = element => groups.get(element.join(" ")) ?? [];

  const areaOf = new Map();
  for (const area of [...data.areas].reverse()) {
    for (const [bands, ...others] of area.elements.map(groupsOf)) {
      for (const group of [bands, ...others]) areaOf.set(group, area);
      if (area.grade > 0) bands.parentNode.appendChild(bands).dataset.grade = area.grade;  // the worst on top
    }
  }

  drawMarks(svg, zoom, data.marks, groupsOf);
  const view = viewport(svg, section.querySelectorAll("[data-zoom]"));

  function choose(area, otherwise) {
    for (const group of svg.querySelectorAll(".chosen")) group.classList.remove("chosen");
    for (const element of area?.elements ?? []) groupsOf(element)[0].classList.add("chosen");
    section.querySelector(".story").textContent = area?.text ?? otherwise;
  }
  svg.onclick = event => {
    const group = event.target.closest("[data-bus], [data-link]");
    if (group) choose(areaOf.get(group), "The sweep has no result for a fault here.");
  };
  return rank => {
    const area = data.areas.find(area => area.rank === rank);
    choose(area, "This fault lies outside the part of the network that is drawn.");
    if (area) view.reveal(groupsOf(area.elements[0])[0]);
    frame.scrollIntoView({ block: "center" });
  };
}

// Each mark goes beside its element, at the nearest place that hides the least.
function drawMarks(svg, zoom, marks, groupsOf) {
  const toSheet = svg.getScreenCTM().inverse(), sheet = svg.viewBox.baseVal;
  const at = (x, y) => new DOMPoint(x, y).matrixTransform(toSheet);
  const taken = [];
  for (const shown of svg.querySelectorAll(".network :is(text, .dot, .box, .source), .legend text, .heading .note")) {
    const box = shown.getBoundingClientRect();
    if (box.width || box.height) taken.push([at(box.left, box.top), at(box.right, box.bottom), 1]);
  }
  const leaders = add(svg, "g", { class: "mark" });
  for (const mark of marks) {
    const band = groupsOf(mark.element)[0]?.querySelector(".band:not(.band-from)");
    if (!band) continue;
    const anchor = DOMPoint.fromPoint(band.getPointAtLength(0)).matrixTransform(band.getScreenCTM()).matrixTransform(toSheet);
    const width = mark.style === "limit" ? 19 : Math.max(22, 8 * mark.text.length + 6), height = mark.style === "spot" ? 22 : 19;
    const reachX = (width / 2 + 3) * zoom, reachY = 14 * zoom;
    let best = { cost: Infinity };
    for (let distance = 25; distance <= 85; distance += 12) {
      for (let turn = 0; turn < 16; turn++) {
        const angle = (turn * Math.PI) / 8;
        const x = anchor.x + distance * zoom * Math.sin(angle), y = anchor.y - distance * zoom * Math.cos(angle);
        let cost = distance / 40 + 99 * (x < reachX || y < reachY || x > sheet.width - reachX);
        for (const [a, b, weight] of taken)
          if (x + reachX > a.x && x - reachX < b.x && y + reachY > a.y && y - reachY < b.y) cost += weight;
        if (cost < best.cost) best = { cost, x, y };
      }
    }
    const { x, y } = best;
    taken.push([{ x: x - reachX, y: y - reachY }, { x: x + reachX, y: y + reachY }, 20]);
    add(leaders, "line", { x1: anchor.x, y1: anchor.y, x2: x, y2: y, "vector-effect": "non-scaling-stroke" });
    const badge = add(svg, "g", { class: "mark " + mark.style, transform: `translate(${x} ${y}) scale(${zoom})` });
    const shape = { spot: { rx: 11 }, limit: { transform: "rotate(45)" }, tie: {} }[mark.style];
    add(badge, "rect", { x: -width / 2, y: -height / 2, width, height, ...shape });
    add(badge, "text", { y: 4.3 }).textContent = mark.text;
  }
}

const shows = [...document.querySelectorAll("section")].map(setUp);
for (const button of document.querySelectorAll("[data-rank]"))
  button.onclick = () => shows[button.dataset.case](Number(button.dataset.rank));
