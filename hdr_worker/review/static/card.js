// One field under review: its picture, its answer, and the keys. The queue and a field's own page share it.

import { bindKeys, quiet } from "./keys.js";
import { Problem, ask, correct } from "./server.js";

export const cards = document.getElementById("cards");
export const current = () => cards.firstElementChild;
export const idOf = (card) => Number(card.dataset.id);
export const seenOf = (card) => Number(card.dataset.seen) || null;
const inputOf = (card) => card.querySelector(".answer input");

/** Make a card, from the server's HTML or from the page, ready for use. */
export function prepared(card) {
  if (typeof card === "string") card = document.createRange().createContextualFragment(card).firstElementChild;
  const picture = card.querySelector(".crop image");
  picture?.addEventListener("error", async () => {
    const note = card.querySelector(".no-scan");
    for (const frame of card.querySelectorAll(".crop, .words, .context > a")) frame.remove();
    note.hidden = false;
    await ask(picture.href.baseVal).catch((problem) => {
      if (problem instanceof Problem) note.textContent = problem.message;
    });
  });
  // A picture that came with the page may have failed before this script ran. Naming it again repeats the event.
  if (card.isConnected) picture?.setAttribute("href", picture.href.baseVal);
  turn(card, 0);
  return card;
}

export const freshCard = async (fieldId) => prepared((await ask(`/queue/cards/${fieldId}`)).card);

/** With the value selected, Enter confirms it and typing replaces it. */
export function focus(card) {
  delete inputOf(card).dataset.typed;
  inputOf(card).focus({ preventScroll: true });
  inputOf(card).select();
}

export function object(card, message, canForce = false) {
  Object.assign(card.querySelector(".objection"), { textContent: message, hidden: !message });
  card.querySelector('[data-do="force"]').hidden = !canForce;
  inputOf(card).ariaInvalid = message ? "true" : null;
}

/** Returns the field as saved, or null after showing why not. Throws if the field is gone. */
export async function save(card, change) {
  try {
    return await correct(idOf(card), seenOf(card), { ...change, item_version: Number(card.dataset.version) || null }).finally(quiet);
  } catch (problem) {
    if (problem.status === 404) throw problem;
    if (problem.status === 409) card.replaceWith((card = await freshCard(idOf(card))));
    object(card, problem.message, problem.canForce);
    focus(card);
    return null;
  }
}

function turn(card, quarters) {
  const picture = card.querySelector(".crop image");
  if (!picture) return;
  const turns = (card.dataset.turns = (Number(card.dataset.turns) + quarters) % 4);
  const [x, y, width, height] = ["x", "y", "width", "height"].map((name) => Number(picture.getAttribute(name)));
  const [across, down] = turns % 2 ? [height, width] : [width, height];
  picture.parentNode.setAttribute("transform", `rotate(${90 * turns}) translate(${-x - width / 2} ${-y - height / 2})`);
  picture.ownerSVGElement.setAttribute("viewBox", `${-across / 2} ${-down / 2} ${across} ${down}`);
  picture.ownerSVGElement.dataset.zoom = 1;
}

/** Twice as close, then four times, then back. Without a point on the screen, it goes for the doubtful digit. */
function zoom(card, point) {
  const crop = card.querySelector(".crop");
  if (!crop) return;
  if (crop.dataset.zoom === "4") return turn(card, 0);
  const aim = (crop.querySelector(".doubtful") ?? crop.querySelector(".extent")).getBoundingClientRect();
  point ??= new DOMPoint(aim.x + aim.width / 2, aim.y + aim.height / 2);
  const { x, y } = point.matrixTransform(crop.getScreenCTM().inverse());
  const { width, height } = crop.viewBox.baseVal;
  crop.setAttribute("viewBox", `${x - width / 4} ${y - height / 4} ${width / 2} ${height / 2}`);
  crop.dataset.zoom *= 2;
}

/** Bind keys and buttons. `page` says what its `decide(card, change)`, `skip(card)`, `undo()` and `fail(problem)` do. */
export function listen(page) {
  const typed = (card, force) => {
    const value = inputOf(card).value.trim();
    if (value) return page.decide(card, { action: "value", value, force });
    return object(card, "Type the value, or press B for blank or U for unreadable.");
  };
  const commands = {
    confirm: (card) => typed(card, false),
    force: (card) => typed(card, true),
    blank: (card) => page.decide(card, { action: "blank" }),
    unreadable: (card) => page.decide(card, { action: "unreadable" }),
    take: (card, button) => {
      inputOf(card).value = button.dataset.value;
      return typed(card, false);
    },
    duplicate: (card) => page.decide(card, { action: "duplicate" }),
    void: (card) => page.decide(card, { action: "void" }),
    dismiss: (card) => page.decide(card, { action: "not_a_document" }),
    zoom: (card) => zoom(card),
    skip: (card) => page.skip?.(card),
    undo: () => page.undo(),
    turn: (card) => {
      turn(card, 1);
      inputOf(card).focus();
    },
  };

  // Keys are dropped while an answer is on its way: they would land on a field that nobody has seen yet.
  async function run(command, button) {
    if (cards.ariaBusy || (!current() && command !== "undo")) return;
    cards.ariaBusy = "true";
    try {
      await commands[command](current(), button);
    } catch (problem) {
      page.fail(problem);
    } finally {
      cards.ariaBusy = null;
    }
  }

  bindKeys({
    box: () => current() && inputOf(current()),
    isBusy: () => Boolean(cards.ariaBusy),
    shortcut(key) {
      const button = (current() ?? document).querySelector(`[data-key="${CSS.escape(key)}"]:not([hidden])`);
      return button && (() => run(button.dataset.do, button));
    },
    escape() {
      current().querySelector(".answer").reset();
      object(current(), "");
      focus(current());
    },
  });
  document.addEventListener("click", (event) => {
    const button = event.target.closest("[data-do]");
    // The second half of a double click would answer for the next field.
    if (event.detail > 1 && event.target.closest("button")) event.preventDefault();
    else if (button) run(button.dataset.do, button);
    else if (event.target.closest(".crop")) zoom(current(), new DOMPoint(event.clientX, event.clientY));
  });
  // A click on a button leaves the focus in the answer, so that typing goes on working.
  cards.addEventListener("mousedown", (event) => event.target.closest("button, .crop") && event.preventDefault());
  cards.addEventListener("submit", (event) => {
    event.preventDefault();
    run("confirm");
  });
  cards.addEventListener("input", () => object(current(), ""));
  [...cards.children].forEach(prepared);
}
