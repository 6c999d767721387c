// Trades a token for a session. A stranger may load this file, so it imports nothing.
// The fragment is the page to go on to, #/plants/ID, or else #token=TOKEN&to=/plants/ID.
const form = /** @type {HTMLFormElement} */ (document.querySelector("form"));
const field = /** @type {HTMLInputElement} */ (document.getElementById("token"));
const refusal = /** @type {HTMLElement} */ (document.getElementById("refusal"));

const given = new URLSearchParams(location.hash.slice(1)), token = given.get("token");
const page = location.hash.startsWith("#/") ? location.hash : `#${given.get("to") ?? "/"}`;

/** @param {string} token */
async function signIn(token) {
  let reason = "the centre does not answer";
  try {
    const response = await fetch("/api/v1/session", { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify({ token }) });
    if (response.ok) return location.replace(`/${page}`);
    reason = (await response.json()).error ?? reason;
  } catch {
    // The reason stands.
  }
  refusal.textContent = `Not signed in: ${reason}.`;
  refusal.hidden = false;
  field.select();
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  signIn(field.value.trim());
});
if (token) {
  history.replaceState(null, "", `/sign-in${page}`);
  signIn(token);
}
export {};
