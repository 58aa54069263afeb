// A field's own page: a correction reloads it, so that the history shows it.

import { current, focus, listen, object, save, seenOf } from "./card.js";

async function decide(card, change) {
  if (await save(card, change)) location.reload();
}

listen({
  decide,
  undo: () => seenOf(current()) && decide(current(), { action: "undo" }),
  fail: (problem) => object(current(), problem.message),
});
current().querySelector('[data-do="undo"]').disabled = !seenOf(current());
if (!location.hash) focus(current());
