// A start-up's state in words.
/** @import { Stage, Status } from "./schemas.js" */
import { badge } from "./dom.js";

/** @type {Record<Status, [import("./dom.js").Tone, string]>} */
const statuses = {
  running: ["", "Running"],
  paused: ["attention", "Paused"],
  needs_person: ["alarm", "Needs a person"],
  awaiting_approval: ["attention", "Awaits approval"],
  done: ["", "Done"],
  rejected: ["", "Rejected"],
  aborted: ["", "Aborted"],
  failed: ["alarm", "Failed"],
  rolled_back: ["", "Rolled back"],
};

/** @type {Record<Stage, string>} */
export const stages = { connect: "Connect", test: "Test", identify: "Model and tune", approve: "Approve", close: "Close the loops", end: "End" };

/** @param {Status | undefined} status @param {boolean} [past] drops the colour, as nothing is to be done about it */
export function statusBadge(status, past) {
  if (!status) return badge("", "No start-up");
  const [tone, text] = statuses[status];
  return badge(past ? "" : tone, text);
}

/** Whether a start-up has begun and not ended. @param {Status | undefined} status */
export const underWay = (status) => ["running", "paused", "needs_person", "awaiting_approval"].includes(status ?? "");
