// The queue: the first card is shown, and the next ones wait behind it with their pictures loaded.

import { cards, current, focus, freshCard, idOf, listen, prepared, save } from "./card.js";
import { quiet } from "./keys.js";
import { ask, correct } from "./server.js";
import { Steps } from "./steps.js";

const POLL_MILLISECONDS = 3000;
const byId = (id) => document.getElementById(id);
const counted = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
const skipped = new Set();
const steps = new Steps("queue");
let shown = null;
let refilling = Promise.resolve();

function tell(message, isProblem = false) {
  byId("last").textContent = message;
  byId("last").classList.toggle("danger", isProblem);
}

function update() {
  byId("finished").hidden = Boolean(current());
  if (current()) {
    byId("no-scans")?.remove();
    byId("all-done").hidden = false;
    // A card that arrives by itself must not take the focus from someone who is typing a name.
    if (current() !== shown && document.activeElement !== byId("reviewer")) focus(current());
  }
  shown = current();
  for (const button of document.querySelectorAll('[data-do="undo"]')) {
    button[cards.contains(button) ? "disabled" : "hidden"] = !steps.last;
  }
  Object.assign(byId("skipped"), { hidden: !skipped.size, textContent: `Back to ${counted(skipped.size, "skipped field")}` });
}

async function fetchMore() {
  const loaded = () => [...cards.children].map(idOf);
  const answer = await ask("/queue/cards", { batch: cards.dataset.batch, loaded: loaded(), skipped: [...skipped] });
  if (!current()) await quiet();
  for (const card of answer.cards.map(prepared)) {
    if (!loaded().includes(idOf(card))) cards.append(card);
  }
  byId("waiting").textContent = counted(answer.waiting, "field");
  const inMenu = document.querySelector(".count.waiting");
  Object.assign(inMenu, { hidden: !answer.waiting_in_all, textContent: answer.waiting_in_all.toLocaleString("en") });
  update();
}

/** One request at a time, so that none brings a card that another has brought. */
function refill() {
  refilling = refilling.then(fetchMore).catch((problem) => tell(problem.message, true));
  return refilling;
}

async function moveOn(card, message, isProblem = false) {
  card.remove();
  tell(message, isProblem);
  const more = refill();
  if (!current()) await more; // "Nothing left" is shown only once the server has said so
  update();
}

/** The cards that are already loaded list the other fields of their page. */
function showOnOtherCards(field) {
  for (const cell of cards.querySelectorAll(`[data-value-of="${field.field_id}"]`)) {
    cell.textContent = field.value ?? field.correction ?? "no value";
  }
}

/** An answer may raise or settle a doubt about the other fields of its item, so their cards are loaded anew. */
async function renewCardsBeside(card) {
  const beside = [...cards.children].filter((other) => other !== card && other.dataset.item === card.dataset.item);
  const renew = async (other) => {
    const fresh = await freshCard(idOf(other)).catch(() => null);
    if (fresh?.dataset.status === "review") other.replaceWith(fresh);
    else other.remove();
  };
  await Promise.all(beside.map(renew));
}

async function decide(card, change) {
  let field;
  try {
    field = await save(card, change);
  } catch (problem) {
    if (problem.status !== 404) throw problem;
    return moveOn(current(), "Not saved: that page has been read again or purged meanwhile.", true);
  }
  if (!field) return update();
  showOnOtherCards(field);
  steps.push({ id: field.field_id, correction: field.correction_id });
  const reach = { duplicate: "item", void: "item", not_a_document: "page" }[field.correction];
  for (const other of reach ? [...cards.children] : []) {
    if (other.dataset[reach] === card.dataset[reach]) other.remove();
  }
  await renewCardsBeside(card).then(quiet);
  const said = field.value ?? field.correction.replaceAll("_", " ");
  return moveOn(card, reach ? `Dropped: ${said}` : `Saved ${field.field}: ${said}`);
}

async function skip(card) {
  await quiet();
  skipped.add(idOf(card));
  steps.push({ id: idOf(card) });
  return moveOn(card, `Skipped ${card.dataset.name}`);
}

async function undo() {
  const step = steps.last;
  if (!step) return tell("Nothing to undo.");
  try {
    if (step.correction) showOnOtherCards(await correct(step.id, step.correction, { action: "undo" }));
    step.correction = null;
    const card = await freshCard(step.id).finally(quiet);
    cards.querySelector(`[data-id="${step.id}"]`)?.remove();
    cards.prepend(card);
    await renewCardsBeside(card);
    tell(`Back at ${card.dataset.name}`);
  } catch (problem) {
    if (problem.status !== 404 && problem.status !== 409) throw problem; // an outage: Z may be tried again
    tell(`Not undone. ${problem.message}`, true);
  }
  steps.pop();
  skipped.delete(step.id);
  refill();
  return update();
}

listen({ decide, skip, undo, fail: (problem) => tell(problem.message, true) });
update();
setInterval(() => current() || document.hidden || refill(), POLL_MILLISECONDS);
