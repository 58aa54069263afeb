// Asking the server.

export class Problem extends Error {
  constructor(message, status = 0, canForce = false) {
    super(message);
    Object.assign(this, { status, canForce });
  }
}

/** GET, or with a body POST. Returns the JSON answer, or throws a Problem that can be shown as it is. */
export async function ask(address, body, method = "POST") {
  const posting = { method, headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(address, body ? posting : {}).catch(() => {
    throw new Problem("The server does not answer. Check that hdr review is running, and try again.");
  });
  if (response.status === 401) throw new Problem("You are signed out. Reload the page to sign in.", 401);
  if (response.ok) return response.json();
  const answer = await response.json().catch(() => ({}));
  throw new Problem(answer.detail ?? `The server failed (${response.status}). See its log.`, response.status, answer.can_force);
}

export function correct(fieldId, seen, change) {
  const reviewer = document.getElementById("reviewer").value.trim() || null;
  return ask(`/api/fields/${fieldId}/corrections`, { ...change, seen, reviewer });
}
