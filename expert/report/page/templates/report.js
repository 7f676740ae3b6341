const data = JSON.parse(document.getElementById("data").textContent);
const one = selector => document.querySelector(selector), every = selector => [...document.querySelectorAll(selector)];
const svg = one(".sheet > svg"), groups = groupsByElement(svg), view = viewport(svg, every("[data-zoom]"));
const stepCount = data.steps.length, restored = data.frames.length - 1;
const READABLE = 0.6;  // pixels for each unit of the sheet, at which its names can still be read
let current = restored, chosen = null, state;

// Each frame holds only what differs from the one before.
function stateAt(number) {
  const merged = part => Object.assign({}, ...data.frames.slice(0, number + 1).map(frame => frame[part]));
  return { ...data.frames[number], classes: merged("classes"), readings: merged("readings") };
}

function show(number) {
  current = number;
  state = stateAt(number);
  for (const [element, layers] of groups) {
    const classes = state.classes[element] + (element === chosen ? " chosen" : "");
    for (const group of layers) if (group.getAttribute("class") !== classes) group.setAttribute("class", classes);
  }
  one("#caption b").textContent = state.title + ".";
  one("#caption span").textContent = state.caption.replace(/\.?$/, ". ") + (number <= stepCount ? state.status : "");
  for (const button of every("[data-frame]")) {
    const frame = Number(button.dataset.frame);
    button.ariaCurrent = frame === number ? "step" : null;
    button.classList.toggle("ahead", frame > state.step && frame <= stepCount);
  }
  one("#back").disabled = state.step === 0;
  one("#next").disabled = !stepCount || number === stepCount;
  one("#next").textContent = number === restored ? "First step \u203a" : "Next step \u203a";
  if (chosen) describe();
}

function goToStep(number) {
  chosen = data.steps[number - 1] ?? chosen;
  show(number);
  if (!number) return;
  const list = one("#steps");
  list.scrollTop = list.children[number - 1].offsetTop - list.clientHeight / 2;
  reveal(chosen);
}

function reveal(element) {
  if (groups.has(element)) view.reveal(groups.get(element)[0]);
}

function append(parent, name, text = "") {
  return parent.appendChild(Object.assign(document.createElement(name), { textContent: text }));
}

function range([mode, low, high], digits, unit) {
  return mode.toFixed(digits) + unit + (low === undefined ? "" : ` (${low.toFixed(digits)} to ${high.toFixed(digits)})`);
}

// The rows that depend on the moment shown.
function presentRows(element) {
  const classes = state.classes[chosen].split(" "), reading = state.readings[chosen];
  if (chosen.startsWith("link ")) {
    const position = classes.includes("tagged") ? "open and tagged" : classes[0];
    return [element.switch && ["Position", position], reading && ["Loading", range(reading, 1, "%")]];
  }
  const unknown = !state.solved ? "not known until the fault is cut off" : "the load flow has no solution";
  const none = { faulted: "none: cut off for repair or work", dead: "none: no supply" }[classes[0]];
  if (none || !reading) return [["Voltage", none ?? unknown]];
  return [["Voltage", range(reading, 4, " pu")], ["", `${(reading[0] * element.kv).toPrecision(4)} of ${element.kv} kV`]];
}

function describe() {
  const panel = one("#detail"), element = data.elements[chosen];
  panel.replaceChildren();
  if (!element) return;
  append(panel, "h3", element.heading);
  const lines = data.reasons[chosen] ?? [], rows = [["Moment", state.title], ...presentRows(element), ...element.rows];
  if (lines.length) append(append(panel, "p"), "b", lines[0]);
  for (const line of lines.slice(1)) {
    const lead = line.match(/^[A-Z][\w ]{2,10}:/)?.[0] ?? "", paragraph = append(panel, "p");
    append(paragraph, "b", lead);
    paragraph.append(line.slice(lead.length));
  }
  const list = append(panel, "dl");
  for (const [name, value] of rows.filter(Boolean)) {
    append(list, "dt", name);
    append(list, "dd", value);
  }
}

function choose(element) {
  chosen = element;
  show(current);
  one("#detail").scrollTop = 0;
}

svg.addEventListener("click", event => {
  const group = event.target.closest("[data-bus], [data-link]");
  if (group) choose(elementOf(group));
});
for (const button of every(".tools [data-frame]")) button.onclick = () => show(Number(button.dataset.frame));
for (const button of every("#steps [data-frame]")) button.onclick = () => goToStep(Number(button.dataset.frame));
one("#back").onclick = () => goToStep(state.step - 1);
one("#next").onclick = () => goToStep(current === restored ? 1 : Math.min(state.step + 1, stepCount));
one("#plan").addEventListener("keydown", event => {
  const button = { ArrowLeft: "#back", ArrowRight: "#next" }[event.key];
  if (button && !event.defaultPrevented && !event.altKey && event.target.tagName !== "INPUT") one(button).click();
});

const search = one("#find input");
for (const element of Object.values(data.elements)) append(one("#names"), "option", element.heading);
search.oninput = () => search.setCustomValidity("");
one("#find").onsubmit = event => event.preventDefault();
search.onchange = () => {
  const wanted = search.value.trim(), all = Object.keys(data.elements);
  const names = element => [data.elements[element].heading, element.replace(/^\w+ /, "")];
  const found = all.find(element => names(element).includes(wanted))
    ?? all.find(element => names(element).some(name => name.toLowerCase() === wanted.toLowerCase()));
  search.setCustomValidity(found || !wanted ? "" : "Nothing on the diagram has this name.");
  if (!found) return search.reportValidity();
  choose(found);
  if (view.pixelsPerUnit() < READABLE) view.focus(groups.get(found));
  else reveal(found);
};

// The work area is the fault, the outage and every switch of the order.
function showWorkArea() {
  const classes = stateAt(restored).classes;
  const area = Object.keys(classes).filter(element => /^(dead|faulted)|\b(fault|restored)\b/.test(classes[element]));
  view.focus([...area, ...data.steps].flatMap(element => groups.get(element) ?? []));
}
one("#outage").onclick = showWorkArea;

one("#print").onclick = () => { document.body.classList.add("order-only"); print(); };
addEventListener("afterprint", () => document.body.classList.remove("order-only"));

show(restored);
if (view.pixelsPerUnit() < READABLE) showWorkArea();
