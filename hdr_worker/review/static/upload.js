// Scans may be dropped anywhere on the first page. A day's uploads make one batch, unless another is named.

const form = document.getElementById("upload");
const today = new Date(Date.now() - 60_000 * new Date().getTimezoneOffset());
form.elements.batch.value ||= today.toISOString().slice(0, 10);

document.addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dragging");
});
document.addEventListener("dragleave", () => document.body.classList.remove("dragging"));
document.addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  document.body.classList.remove("dragging");
  const all = new DataTransfer(); // a second drop adds to the first
  for (const file of [...form.elements.files.files, ...event.dataTransfer.files]) all.items.add(file);
  form.elements.files.files = all.files;
  form.querySelector("button").focus();
});
