// A batch: the figures from its slip, and the suggestions that would balance it.

import { ask, correct } from "./server.js";
import { Steps } from "./steps.js";

const byId = (id) => document.getElementById(id);
const slip = byId("slip");
const steps = new Steps(`batch-${slip.dataset.batch}`);
let isBusy = false;

/** Do one thing at a time, and then show the batch as it has become. */
async function act(work) {
  if (isBusy) return;
  isBusy = true;
  try {
    await work();
    location.reload();
  } catch (problem) {
    Object.assign(byId("problem"), { textContent: problem.message, hidden: false });
    byId("undo").hidden = !steps.last;
    isBusy = false;
  }
}

async function take(suspect) {
  const saved = [];
  try {
    for (const { dataset } of [suspect, byId(`suspect-${suspect.dataset.partner}`)].filter(Boolean)) {
      const field = await correct(dataset.id, Number(dataset.seen) || null, { value: dataset.value, force: true });
      saved.push({ id: field.field_id, correction: field.correction_id });
    }
  } finally {
    if (saved.length) steps.push(saved);
  }
}

async function undo() {
  const saved = steps.last;
  steps.pop();
  for (const { id, correction } of saved) await correct(id, correction, { action: "undo" });
}

slip.addEventListener("submit", (event) => {
  event.preventDefault();
  const { total, count, field } = slip.elements;
  const figures = { total: total.value.trim() || null, count: count.value || null, field: field.value };
  act(() => ask(`/api/batches/${encodeURIComponent(slip.dataset.batch)}`, figures, "PATCH"));
});
document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (button === byId("undo")) act(undo);
  else if (button?.matches("[data-take]")) act(() => take(button.closest("li")));
});

// Only a key that comes alone counts: a total that is typed beside its box must not take suggestions.
const PAUSE = 350;
let [timer, lastKeyAt] = [0, -Infinity];
document.addEventListener("keydown", (event) => {
  const isAlone = event.timeStamp - lastKeyAt > 2 * PAUSE;
  lastKeyAt = event.key === "Shift" ? lastKeyAt : event.timeStamp;
  clearTimeout(timer);
  if (!isAlone || event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, select")) return;
  const button = document.querySelector(`[data-key="${CSS.escape(event.key.toLowerCase())}"]:not([hidden])`);
  timer = setTimeout(() => button?.click(), PAUSE);
});
byId("undo").hidden = !steps.last;
