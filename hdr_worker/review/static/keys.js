// The keyboard of the review page. What is typed for one field never reaches another, and is never taken for a shortcut.

const PAUSE = 350; // milliseconds; a letter that another key follows sooner is the start of a word, such as "USD"
const PAUSE_IN_A_DATE = 1500; // "Sep" starts as Skip does, and some type slowly
const FORMATS_WITH_LETTERS = ["text", "barcode", "choice", "mark", "signature"];
const MONTH_LETTERS = "jfmasond";
const BOUNCE = 200; // a second Enter this soon was not meant for a field that nobody has seen
const END_OF_BURST = 700;

let quietAt = 0;

/** Wait until the keys that were meant for the last field have stopped coming. */
export async function quiet() {
  while (performance.now() < quietAt) await new Promise((wake) => setTimeout(wake, quietAt - performance.now()));
}

/**
 * `box()` gives the input that takes keys just now, if any. `shortcut(key)` gives a function to call, if the key has one.
 * Typing has begun once the box is marked `data-typed`; selecting its whole value afresh ends that.
 */
export function bindKeys({ box, isBusy, shortcut, escape }) {
  let pending = null;

  function settle(shouldFire) {
    const { timer, fire } = pending ?? {};
    pending = null;
    clearTimeout(timer);
    if (shouldFire) fire();
  }

  /** The letter goes into the box, and is taken out again if it stays alone. */
  function arm(input, key, command) {
    const before = input.value;
    const fire = () => {
      if (box() !== input || input.value.toLowerCase() !== key) return;
      input.value = before;
      delete input.dataset.typed;
      input.select();
      command();
    };
    const mayBeAMonth = input.dataset.format === "date" && MONTH_LETTERS.includes(key);
    pending = { fire, timer: setTimeout(settle, mayBeAMonth ? PAUSE_IN_A_DATE : PAUSE, true) };
  }

  document.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || event.key === "Shift" || event.target.matches("header input")) return;
    const [key, input] = [event.key?.toLowerCase() ?? "", box()];
    const isText = key.length === 1 && (key !== " " || event.target === input);
    if (isBusy() || (event.repeat && (key === "enter" || pending))) {
      quietAt = performance.now() + END_OF_BURST;
      return event.preventDefault();
    }
    if (key === "enter") {
      quietAt = performance.now() + BOUNCE;
      if (pending) event.preventDefault();
      return settle(Boolean(pending));
    }
    settle(false);
    if (key === "escape") return input && escape();
    if (!isText) return;
    const command = shortcut(key);
    if (!input) {
      if (command && performance.now() >= quietAt) return command();
      quietAt = performance.now() + END_OF_BURST;
      return;
    }
    input.focus({ preventScroll: true });
    const isLetterOfAValue = /\p{L}/u.test(key) && FORMATS_WITH_LETTERS.includes(input.dataset.format);
    if (!command || isLetterOfAValue || (input.dataset.typed && input.value)) return;
    input.select();
    arm(input, key, command);
  });
  document.addEventListener("beforeinput", (event) => isBusy() && event.preventDefault());
  document.addEventListener("input", (event) => (event.target.dataset.typed = "true"));
  document.addEventListener("pointerdown", () => settle(false));
}
