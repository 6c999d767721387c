// Campaigns that retune the fleet: the list, the form for a new one, and each one's plants.
/** @import { Campaign, CampaignStatus } from "../lib/tuning.js" */
import { address, get, post } from "../lib/api.js";
import { fold, h, note, panel, quiet, table } from "../lib/dom.js";
import { figure, moment, sentence } from "../lib/format.js";
import { addPage, plantLink } from "../lib/registry.js";
import { differenceTable, mark, measured, polling } from "../lib/tuning.js";
import { confirm } from "../widgets/confirm.js";
import { engineersButton, steering } from "../widgets/steering.js";

/** @param {string} id */
const campaignLink = (id) => `#/campaigns/${encodeURIComponent(id)}`;

/** @param {() => unknown} changed */
function form(changed) {
  const text = (placeholder = "") => h("input", { type: "text", placeholder }), whole = (/** @type {number} */ value) => h("input", { type: "number", min: 1, required: true, value });
  const labels = text("unit=crude, hall=2"), windows = text("Sat,Sun 22:00-06:00; Wed 01:00-04:00"), zone = text("UTC"), name = text("weekly"), cron = text("0 22 * * SAT");
  const [canaries, waveSize, atOnce, haltAfter] = [1, 10, 4, 3].map(whole);
  const within = h("input", { type: "number", min: 1.01, max: 10, step: "any", placeholder: "none" });
  const [regardless, byWave] = [h("input", { type: "checkbox" }), h("input", { type: "checkbox" })];
  const parts = (/** @type {HTMLInputElement} */ input, /** @type {string} */ between) => input.value.split(between).map((s) => s.trim()).filter(Boolean);
  const plan = () => ({
    labels: Object.fromEntries(parts(labels, ",").map((pair) => [pair.split("=")[0].trim(), pair.split("=").slice(1).join("=").trim()])),
    windows: parts(windows, ";"), zone: zone.value.trim(), regardless: regardless.checked, by_wave: byWave.checked, within: within.valueAsNumber || 0,
    canaries: canaries.valueAsNumber, wave_size: waveSize.valueAsNumber, at_once: atOnce.valueAsNumber, halt_after: haltAfter.valueAsNumber,
  });
  const says = () => `Set points are pulsed on ${regardless.checked ? "every plant" : "each plant that needs a retune"}${labels.value.trim() && ` with ${labels.value}`}, ` +
    `${atOnce.value} at a time. New settings wait for approval${within.value && `, unless they change no gain by more than a factor of ${within.value}`}.`;
  /** @param {boolean} dry */
  const begin = (dry) => el.reportValidity() && confirm({
    title: dry ? "Make a dry run?" : "Begin the campaign?", verb: dry ? "Dry run" : "Begin", body: h("p", {}, dry ? "It says which plants would be taken. Nothing moves." : says()),
    act: async () => (location.hash = campaignLink(/** @type {CampaignStatus} */ (await post("/campaigns", { ...plan(), dry_run: dry })).id)),
  });
  const schedule = () => el.reportValidity() && confirm({
    title: `Run this campaign at ${cron.value}?`, verb: "Schedule", body: h("p", {}, says()),
    act: () => post("/schedules", { name: name.value.trim(), cron: cron.value.trim(), plan: plan() }).then(changed),
  });
  /** @param {[string, HTMLElement][]} all */
  const fields = (...all) => h("div", { class: "fields" }, all.map(([title, input]) => h("label", {}, title, input)));
  /** @type {HTMLFormElement} */
  const el = h("form", { class: "stack", onsubmit: (/** @type {Event} */ event) => event.preventDefault() },
    fields(["Labels", labels], ["Canaries", canaries], ["Plants in a wave", waveSize], ["At once", atOnce], ["Halt after failures", haltAfter],
      ["Approve within a factor of", within], ["Maintenance windows", windows], ["Time zone", zone]),
    h("label", { class: "choice" }, regardless, "Take plants that look healthy too"),
    h("label", { class: "choice" }, byWave, "Approve a wave at a time, instead of a plant"),
    h("div", { class: "row" }, engineersButton("Dry run…", () => begin(true), true), engineersButton("Begin…", () => begin(false))),
    fold("On a schedule", fields(["Name", name], ["Times, as in a crontab", cron]), h("div", { class: "row" }, engineersButton("Schedule…", schedule))));
  return el;
}

/** @param {AbortSignal} life */
function overview(life) {
  /** @param {string} name */
  const remove = (name) => engineersButton("Remove…", () => confirm({
    title: `Remove the schedule ${name}?`, verb: "Remove", body: h("p", {}, "A campaign that it has begun goes on."), act: () => post("/schedules/remove", { name }),
  }));
  const all = polling(life, 5, () => get("/campaigns", {}, life),
    (/** @type {{campaigns: CampaignStatus[], schedules: {name: string, cron: string, by: string, next?: string}[]}} */ { campaigns, schedules }) => [
      panel("Campaigns", campaigns.length ? table(["Campaign", "Started", "By", "State", "Detail"], campaigns.map((c) =>
        [h("a", { href: campaignLink(c.id) }, c.id), moment(new Date(c.started)), c.by, mark(c.status), sentence(c.detail)])) : quiet("There has been none.")),
      schedules.length > 0 && panel("Schedules", table(["Name", "Times", "By", "Next", "Action"], schedules.map((s) =>
        [s.name, s.cron, s.by, s.next && moment(new Date(s.next)), remove(s.name)]))),
    ]);
  return h("div", { class: "stack" }, h("h1", {}, "Campaigns"), all.el, panel("A new campaign", form(all.refresh)));
}

/** @param {AbortSignal} life @param {string} id */
function one(life, id) {
  /** @param {Campaign} c */
  const proposals = (c) => c.plants.flatMap(({ plant, retune: r }) => (r?.status === "awaiting_approval" && r.proposal
    ? [h("h3", {}, plant), h("p", {}, sentence(`predicted: ${r.proposal.gain}`)), ...(r.warnings ?? []).map((w) => note("attention", sentence(w))),
      differenceTable(r.proposal.differences, "Old", "New")] : []));
  const live = polling(life, 2, () => get("/campaign", { id }, life), (/** @type {Campaign} */ c) => [
    h("div", { class: "row" }, mark(c.status), sentence(c.detail), h("a", { class: "push", href: address("/campaign/report", { id }), target: "_blank" }, "Report")),
    steering(c.proposal ? `this wave of campaign ${id}` : `campaign ${id}`, c.status, c.proposal ? { id: c.proposal, body: () => proposals(c) } : undefined,
      (order) => post("/campaign/order", { id, ...order }).then(() => void live.refresh())),
    panel("Before and after", table(["Plant", "#Wave", "Outcome", "Error of a step", "Peak sensitivity", "Why"], c.plants.map(({ id, plant, reason, verdict, retune: r }) => [
      h("a", { href: plantLink(id, "health") }, plant), r && String(r.wave), mark(r?.verdict ?? r?.status ?? verdict ?? "chosen"), measured(r),
      r?.proposal && `${r.proposal.old ? figure(r.proposal.old.sensitivity) : "unstable"} → ${figure(r.proposal.new.sensitivity)}`,
      sentence(r && r.verdict !== "retuned" ? r.detail : reason),
    ]))),
  ]);
  return h("div", { class: "stack" }, h("h1", {}, `Campaign ${id}`), live.el);
}

addPage({ path: "campaigns", title: "Campaigns", order: 20, make: (life, [id]) => (id ? one(life, decodeURIComponent(id)) : overview(life)) });
