// What the pages for watching and retuning share: the API's types, and their tables.
/** @import { Children, Tone } from "./dom.js" */
import { messageOf } from "./api.js";
import { badge, fill, h, note, quiet, table } from "./dom.js";
import { capital, figure, sentence } from "./format.js";

/**
 * @typedef {{ratio: number, doubt: number}} Gain
 * @typedef {{input: string, output: string, advice: string, need: number, reason: string, error: number, baseline?: number,
 *   oscillation?: {period: number, amplitude: number}, sticking?: number, saturated: number, manual: number, gain?: Gain}} LoopCondition
 * @typedef {{plant: string, checked: string, revision?: number, window?: number, advice: string, need: number, reason: string, loops: LoopCondition[] | null}} Condition
 * @typedef {{input: string, output: string, what: string, old: number, new: number}} Difference
 * @typedef {{output: string, step: number, error: number}} Pulse
 * @typedef {{id: string, gain: string, differences: Difference[], old?: {sensitivity: number}, new: {sensitivity: number}}} Change
 * @typedef {{plant: string, status: string, detail: string, verdict?: string, by_wave?: boolean, campaign?: string, wave?: number,
 *   proposal?: Change, before?: Pulse[], after?: Pulse[], warnings?: string[]}} Retune
 * @typedef {{id: string, by: string, started: string, status: string, detail: string, chosen: number, proposal?: string}} CampaignStatus
 * @typedef {CampaignStatus & {plants: {id: string, plant: string, reason: string, verdict?: string, retune?: Retune}[]}} Campaign
 */

/** @type {Record<string, [Tone, string]>} */
const words = {
  repair: ["alarm", "Repair the valve"], retune: ["attention", "Retune"], saturated: ["attention", "Saturated"], disturbance: ["", "A disturbance"],
  offline: ["attention", "Offline"], rolled_back: ["alarm", "Rolled back"], failed: ["alarm", "Failed"], needs_person: ["alarm", "Halted"],
  awaiting_approval: ["attention", "Waits for approval"], paused: ["attention", "Paused"], unknown: ["", "Not judged"],
};

/** The badge of an advice, a verdict or a status. @param {string} word */
export const mark = (word) => badge(...(words[word] ?? /** @type {[Tone, string]} */ (["", capital(word)])));

/** @param {Difference[]} differences @param {string} old @param {string} now */
export const differenceTable = (differences, old, now) => table(["From", "To", "What", `#${old}`, `#${now}`],
  differences.map((d) => [d.input, d.output, d.what, figure(d.old, 4), figure(d.new, 4)]));

/** The measured error of a set-point step, before and after. @param {Retune} [r] */
export function measured(r) {
  const mean = (/** @type {Pulse[]} */ pulses) => figure(pulses.reduce((sum, p) => sum + p.error, 0) / pulses.length);
  return r?.before && r.after ? `${mean(r.before)} s → ${mean(r.after)} s` : "";
}

/**
 * Shows what `request` answers, asked again and again until `life` ends. An answer that is no longer fresh is taken away.
 * @template T
 * @param {AbortSignal} life @param {number} seconds @param {() => Promise<T>} request @param {(answer: T) => Children} make
 */
export function polling(life, seconds, request, make) {
  const el = h("div", { class: "stack" }, quiet("Loading…"));
  let shown = "", timer = 0, asked = 0;
  async function refresh() {
    const mine = ++asked;
    clearTimeout(timer);
    try {
      const answer = await request(), text = JSON.stringify(answer);
      if (mine === asked && text !== shown) {
        shown = text;
        el.replaceChildren(); // its buttons must name what is shown now
        fill(el, make(answer));
      }
    } catch (error) {
      shown = "";
      fill(el, note("alarm", sentence(messageOf(error))));
    }
    if (mine === asked && !life.aborted) timer = setTimeout(() => life.aborted || refresh(), 1000 * seconds);
  }
  refresh();
  return { el, refresh };
}
