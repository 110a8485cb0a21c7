// Draws the state that the server publishes, and sends answers as the text that a terminal takes.

const RULER = 30;
const SMALLEST_CELL = 6;
const LARGEST_CELL = 40;
const UNLIT = 38;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const element = (id) => document.getElementById(id);
const grid = element("grid");
const buttons = [...document.querySelectorAll("button")];

let state = null;
let pixels = null;
let cell = SMALLEST_CELL;
// The mark keeps its place from one question to the next, but must be set anew for each.
const mark = { x: 0, y: 0, set: false };

function colorAt(x, y) {
  const start = 3 * (y * state.width + x);
  return [...pixels.subarray(start, start + 3)];
}

function draw() {
  const { width, height } = state;
  const room = Math.min(
    (element("scroller").clientWidth - RULER - 4) / width,
    (0.62 * innerHeight - RULER) / height,
  );
  cell = Math.max(SMALLEST_CELL, Math.min(LARGEST_CELL, Math.floor(room)));
  const size = [RULER + width * cell + 4, RULER + height * cell + 4];
  [grid.width, grid.height] = size.map((side) => side * devicePixelRatio);
  [grid.style.width, grid.style.height] = size.map((side) => `${side}px`);
  const pen = grid.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.translate(RULER, RULER);
  pen.fillRect(0, 0, width * cell, height * cell);
  drawRulers(pen);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      pen.fillStyle = `rgb(${colorAt(x, y).map((value) => Math.max(value, UNLIT))})`;
      pen.beginPath();
      pen.arc((x + 0.5) * cell, (y + 0.5) * cell, 0.38 * cell, 0, 2 * Math.PI);
      pen.fill();
    }
  }
  if (mark.set) {
    pen.strokeStyle = "#ffc46b";
    pen.lineWidth = 2;
    pen.strokeRect(mark.x * cell, mark.y * cell, cell, cell);
  }
  const values = state.mode === "live" ? `: RGB ${colorAt(mark.x, mark.y).join(", ")}` : "";
  element("mark").textContent = mark.set ? `x ${mark.x}, y ${mark.y}${values}` : "";
}

// Numbers along two sides, and a line after every eighth LED to count from.
function drawRulers(pen) {
  const every = [1, 2, 4, 8].find((step) => step * cell >= 22);
  pen.font = "11px system-ui, sans-serif";
  pen.textAlign = "center";
  pen.textBaseline = "middle";
  pen.fillStyle = "#a8aeb7";
  for (let x = 0; x < state.width; x += every) pen.fillText(x, (x + 0.5) * cell, -10);
  for (let y = 0; y < state.height; y += every) pen.fillText(y, -14, (y + 0.5) * cell);
  pen.fillStyle = "#565c66";
  for (let x = 8; x < state.width; x += 8) pen.fillRect(x * cell, 0, 1, state.height * cell);
  for (let y = 8; y < state.height; y += 8) pen.fillRect(0, y * cell, state.width * cell, 1);
}

function show(next) {
  state = next;
  pixels = Uint8Array.from(atob(state.pixels), (letter) => letter.charCodeAt(0));
  mark.set &&= state.mode === "live";
  document.title = element("title").textContent = state.title;
  element("text").textContent = state.text;
  element("note").textContent = state.note;
  element("count").textContent = state.mode === "live" ? "" : `Answers: ${state.answers}`;
  element("undo").disabled = !state.answers;
  for (const part of document.querySelectorAll("[data-modes]")) {
    part.hidden = !part.dataset.modes.split(" ").includes(state.mode);
  }
  Object.assign(document.body.dataset, { mode: state.mode, version: state.version });
  draw();
}

function showEnd() {
  element("note").textContent = "ledscan has stopped. The terminal says why.";
  element("buttons").hidden = true;
}

function moveMark(x, y) {
  mark.x = Math.max(0, Math.min(state.width - 1, x));
  mark.y = Math.max(0, Math.min(state.height - 1, y));
  mark.set = true;
  draw();
}

// In a button's answer, "@" stands for the mark.
function answer(text) {
  if (text.includes("@") && !mark.set) {
    element("note").textContent = "First mark the place, with a click or an arrow key.";
    return;
  }
  const body = text.replace("@", `${mark.x} ${mark.y}`);
  fetch(`answer?version=${state.version}`, { method: "POST", body }).catch(showEnd);
}

grid.addEventListener("click", ({ offsetX, offsetY }) => {
  if (state) moveMark(Math.floor((offsetX - RULER) / cell), Math.floor((offsetY - RULER) / cell));
});

for (const button of buttons) {
  button.addEventListener("click", () => answer(button.dataset.answer));
}

element("typing").addEventListener("submit", (event) => {
  event.preventDefault();
  if (element("typed").value.trim()) answer(element("typed").value);
  element("typed").value = "";
});

addEventListener("keydown", (event) => {
  const elsewhere = event.target === element("typed") || event.ctrlKey || event.metaKey;
  if (!state || elsewhere || event.altKey) return;
  if (event.key in ARROWS) {
    event.preventDefault();
    const stride = event.shiftKey ? 8 : 1;
    const [dx, dy] = mark.set ? ARROWS[event.key] : [0, 0];
    moveMark(mark.x + stride * dx, mark.y + stride * dy);
  } else if (!event.repeat) {
    const key = event.key.toLowerCase();
    buttons.find((button) => button.dataset.key === key && button.offsetParent)?.click();
  }
});

addEventListener("resize", () => state && draw());

try {
  while (state?.mode !== "done") {
    const next = await (await fetch(`state?after=${state?.version ?? 0}`)).json();
    if (next.version > (state?.version ?? 0)) show(next);
  }
} catch {
  showEnd();
}
