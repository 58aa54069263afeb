// What every page does: remember the reviewer's name, show local times, and keep changing parts up to date.

const REFRESH_MILLISECONDS = 3000;
const YEAR = 365 * 86400;
const timeFormat = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

function showLocalTimes(root) {
  for (const time of root.querySelectorAll("time")) time.textContent = timeFormat.format(new Date(time.dateTime));
}

async function refresh() {
  const response = await fetch(location.href).catch(() => null);
  if (!response?.ok) return; // the next try may work
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  showLocalTimes(fresh);
  for (const id of ["live", "menu"]) {
    const [shown, next] = [document.getElementById(id), fresh.getElementById(id)];
    // Replacing the part that has the focus would throw a keyboard user back to the top.
    if (next && !shown.isEqualNode(next) && !shown.contains(document.activeElement)) shown.replaceWith(next);
  }
}

async function keepFresh() {
  while (document.querySelector("#live[data-changing]")) {
    await new Promise((wake) => setTimeout(wake, REFRESH_MILLISECONDS));
    if (!document.hidden) await refresh();
  }
}

const reviewer = document.getElementById("reviewer");
reviewer?.addEventListener("change", () => {
  reviewer.value = reviewer.defaultValue = reviewer.value.trim() || reviewer.defaultValue;
  document.cookie = `hdr_reviewer=${encodeURIComponent(reviewer.value)}; path=/; max-age=${YEAR}; samesite=lax`;
});
reviewer?.addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault(); // or the same key press would confirm the field that gets the focus
  (document.querySelector(".answer input") ?? document.getElementById("main")).focus();
});

showLocalTimes(document);
keepFresh();
