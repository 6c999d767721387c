// One block of a scheme: its mode, values and limits, and the means to change it.
/** @import { Block, Mode, Shown } from "../lib/scheme.js" */
/** @import { View } from "../lib/view.js" */
import { badge, fill, h, note } from "../lib/dom.js";
import { capital, exact, fullTime, isDate, parseDuration, parseNumber, sentence, span } from "../lib/format.js";
import { after, blocksOf, kindText, shownText } from "../lib/scheme.js";
import { confirm } from "./confirm.js";
import { setter } from "./faceplate.js";

/** @param {View} view @param {Block} block */
export function blockplate(view, block) {
  const { name } = block, names = [name, ...(block.inputs ?? []).map((wire) => wire.name)];
  /** @param {string} title @param {string} verb @param {object} action @param {string} text */
  const change = (title, verb, action, text) =>
    confirm({ title: `${title} on ${view.name}?`, verb, body: h("p", {}, text), act: () => view.post("block", { block: name, ...action }) });
  const below = () => after(blocksOf(view.plant), name);
  /** The plant's inputs that this block can move, with their values. */
  const reach = () => [block, ...below()].flatMap((b) => b.outputs ?? []).filter((out) => out.to).map((out) => `${out.to} (now ${shownText(out)})`).join(", ") || "no input";

  /** @param {Mode} mode */
  function effect(mode) {
    if (mode === "manual") return "Its output will stay where it is. Any block before it that then moves nothing goes to manual too.";
    const along = below().filter((b) => b.mode === "manual" || b.mode === "auto" && b.modes?.includes("remote")).map((b) => b.name);
    const demand = block.inputs?.find((wire) => wire.demand);
    const aims = mode === "remote" && demand ? ` It will follow ${demand.name}, now ${shownText(demand)}.`
      : (block.setpoints ?? []).map((sp) => (sp.of ? ` It will take ${sp.of} from ${shownText(sp, sp.measured)} to ${shownText(sp)}.` : "")).join("");
    return `It may then move ${reach()}.${aims}${along.length ? ` It takes ${along.join(", ")} along.` : ""}`;
  }
  const modes = (block.modes ?? []).map((mode) => ({ mode, button: view.button(capital(mode), {
    safe: mode === "manual", run: () => block.mode === mode || change(`Put ${name} in ${mode}`, capital(mode), { mode }, effect(mode)),
  }) }));

  /** @param {Shown} shown @returns {{range: [number, number]}} */
  const limits = ({ range }) => ({ range: range ?? [-1e15, 1e15] });
  const setpoints = (block.setpoints ?? []).map((sp, k) => ({
    measured: h("b", { class: block.setpoints?.length === 1 ? "value measured" : "value" }),
    ...setter(view, `${sp.name === "setpoint" ? "set point" : sp.name} of ${name}`, limits(sp), () => k > 0 || block.mode !== "remote", (v) =>
      change(`Change a set point of ${name}`, "Set", { setpoint: v, of: sp.name },
        `${sp.of ? `That of ${sp.of}` : "It"} goes from ${shownText(block.setpoints?.[k] ?? sp)} to ${exact(v, sp.unit)}. ${
          block.mode === "manual" ? "Nothing moves until the block is in auto." : `That may move ${reach()}.`}`)),
  }));
  const outputs = (block.outputs ?? []).map((out, k) =>
    setter(view, `${out.port ?? "output"} of ${name}`, limits(out), () => block.mode === "manual", (v) =>
      change(`Change the output of ${name}`, "Move", { output: v, of: out.port },
        `${out.to ?? out.name} will move from ${shownText(block.outputs?.[k] ?? out)} to ${exact(v, out.unit)}.${out.to ? "" : ` That may move ${reach()}.`}`)));

  /** @param {string} text @param {Element} value @param {...Element} controls */
  const row = (text, value, ...controls) => h("div", { class: "setting" }, h("div", { class: "pair" }, h("span", { class: "quiet" }, text), value), controls);
  const remark = h("div"), flags = h("div", { class: "flags live" }), facts = h("p", { class: "quiet small live" });
  const el = h("section", { class: "panel faceplate", tabindex: -1, "aria-label": `Block ${name}` },
    h("div", { class: "row" }, h("h2", {}, name), h("span", { class: "quiet small nowrap" }, kindText(block)),
      modes.length > 0 && h("div", { class: "modes push", role: "group", "aria-label": `Mode of ${name}` }, modes.map((m) => m.button))),
    block.about && h("p", { class: "quiet small" }, block.about), remark,
    h("div", { class: "rows live" },
      (block.setpoints ?? []).flatMap((sp, k) => [
        sp.of && row(sp.of, setpoints[k].measured),
        row(sp.of || sp.name === "setpoint" ? "Set point" : sp.name, setpoints[k].value, setpoints[k].controls, setpoints[k].fault),
      ]),
      (block.outputs ?? []).map((out, k) => row(out.to ?? out.port ?? "Output", outputs[k].value, ...(block.mode ? [outputs[k].controls, outputs[k].fault] : [])))),
    flags, facts, block.takes_results && laboratory(view, name));

  return {
    el,
    /** @param {Block} next */
    show(next) {
      block = next;
      for (const { mode, button } of modes) {
        button.ariaPressed = String(block.mode === mode);
        button.classList.toggle("attention", mode === "manual" && block.mode === mode);
      }
      block.setpoints?.forEach((sp, k) => {
        fill(setpoints[k].measured, sp.measured == null ? badge("alarm", "Bad reading") : shownText(sp, sp.measured));
        fill(setpoints[k].value, shownText(sp));
      });
      block.outputs?.forEach((out, k) => fill(outputs[k].value, shownText(out)));
      fill(remark, block.alarm && note("alarm", sentence(block.alarm, names)));
      const limited = (block.outputs ?? []).flatMap((out) => (out.limit ? [`${out.to ?? out.port ?? "Its output"} is ${out.limit}`] : []));
      fill(flags, [...limited, ...(block.flags ?? [])].map((text) => badge(text.includes("limit") ? "attention" : "", text)));
      fill(facts, (block.indicators ?? []).filter((shown) => shown.value != null).map((shown) => `${shown.name} ${shownText(shown)}`).join(", "));
    },
  };
}

/** The entry of a laboratory result, with its time of sampling. @param {View} view @param {string} name */
function laboratory(view, name) {
  const value = h("input", { autocomplete: "off" }), when = h("input", { autocomplete: "off" }), fault = h("span", { class: "fault", role: "alert" });
  /** How many seconds ago a typed time was. A time of day is the last one that has passed. @param {string} text @param {number} now */
  function age(text, now) {
    const clock = /^([01]?\d|2[0-3]):([0-5]\d)$/.exec(text), at = new Date(now * 1000);
    if (!clock || !isDate(now)) return parseDuration(text);
    at.setHours(Number(clock[1]), Number(clock[2]), 0, 0);
    if (at.getTime() > now * 1000) at.setDate(at.getDate() - 1);
    return now - at.getTime() / 1000;
  }
  const button = view.button("Enter…", { async run() {
    const now = view.plant.agent?.scan.time ?? 0, result = parseNumber(value.value), ago = age(when.value.trim(), now);
    fill(fault, Number.isNaN(result) ? "Type the result as a number, with a point for decimals."
      : Number.isNaN(ago) && `Type how long ago the sample was drawn, as 1h20m${isDate(now) ? ", or the time of day, as 06:40" : ""}.`);
    if (Number.isNaN(result + ago)) return;
    const done = await confirm({
      title: `Enter a result for ${name} on ${view.name}?`, verb: "Enter", act: () => view.post("block", { block: name, result, sampled: now - ago }),
      body: h("p", {}, `The result is ${exact(result)}, for a sample drawn ${span(ago)} ago, at ${fullTime(now - ago)}. Any block in auto that rests on it may move its inputs in answer.`),
    });
    if (done) value.value = when.value = "";
  } });
  return h("div", { class: "stack" },
    h("div", { class: "row pacing" }, h("label", { class: "row" }, "Laboratory result", value), h("label", { class: "row" }, "Sampled", when), button), fault);
}
