// What a proposal's loops are set to, and how the model says they will behave.
/** @import { Design, PlantFile, Prediction, Proposal } from "../lib/schemas.js" */
/** @import { Line } from "./chart.js" */
import { arrange, fill, h, list, quiet, table } from "../lib/dom.js";
import { exact, figure, fixed, percent, sentence, withUnit } from "../lib/format.js";
import { gainUnit, hasPair, named, pairText } from "../lib/signals.js";
import { blockTable } from "./blocktable.js";
import { chart } from "./chart.js";

/** The settings, to every digit that will run. @param {PlantFile} file @param {Design} design */
export function settings(file, { loops, links = [], blocks, stages = [] }) {
  if (blocks) return [blockTable(blocks, stages)];
  return [
    table(["Loop", "#Gain kc", "#ti", "#td", "#tf", "If the output rises"], loops.map((l) => [
      pairText(l), exact(l.kc, gainUnit(file, l)), exact(l.ti, "s"), exact(l.td, "s"), exact(l.tf, "s"), h("span", { class: "nowrap" }, l.kc < 0 ? "input rises" : "input falls"),
    ])),
    links.length > 0 && table(["Moves of", "Also move", "#In the end by", "#At first by", "#Lag", "#Dead time"], links.map((l) => [
      l.from, l.to, exact(l.gain), exact(l.lag ? l.initial ?? 0 : l.gain), exact(l.lag ?? 0, "s"), exact(l.delay ?? 0, "s"),
    ])),
  ];
}

/** @param {Proposal} proposal */
export function margins({ comparison, method, sensitivity }) {
  const f = comparison?.find((row) => row.method === method)?.figures;
  const facts = [["Peak sensitivity", fixed(sensitivity, 0.01)]];
  if (f) {
    facts.push(["Gain margin", figure(f.gain_margin, 2)], ["Phase margin", `${fixed(f.phase_margin, 1)}°`],
      ["Overshoot", percent(f.overshoot)], ["Noise on the inputs", `${percent(f.valve_noise)} of a step`]);
  }
  return facts.map(([name, value]) => h("div", {}, h("span", { class: "quiet small" }, name), h("b", {}, value)));
}

/** @param {Proposal} proposal */
export function comparison({ comparison = [], method }) {
  const rows = comparison.flatMap(({ figures, ...row }) => (figures && !row.refusal ? [{ ...row, f: figures }] : []));
  const el = table(["Method", "#Load IAE", "#Set-point IAE", "#Travel", "#Overshoot", "#Gain margin", "#Phase margin", "#Peak sensitivity", "#Noise"],
    rows.map(({ title, f }) => [
      title, figure(f.load.iae), figure(f.setpoint.iae), figure(f.load.travel + f.setpoint.travel), percent(f.overshoot),
      figure(f.gain_margin), `${fixed(f.phase_margin, 1)}°`, fixed(f.sensitivity, 0.01), percent(f.valve_noise),
    ]));
  el.querySelectorAll("tbody tr")[rows.findIndex((row) => row.method === method)]?.classList.add("chosen");
  return [el, quiet("IAE is the integral of the absolute error, over all loops. Less is better."),
    list(comparison.filter((row) => row.refusal).map((row) => sentence(`${row.title} cannot be chosen: ${row.refusal}`)))];
}

/** @param {Prediction} p @param {number[]} shares @param {Line["kind"]} kind @returns {Line} */
const curve = (p, shares, kind = "") => ({ kind, x: shares.map((_, k) => (k * p.duration) / (shares.length - 1)), y: shares.map((v) => 100 * v) });

/** The predicted responses of each loop. @param {PlantFile} file */
export function predictions(file) {
  const el = h("div", { class: `charts predictions ${file.outputs.length > 4 ? "many" : ""}` });
  /** @param {string} output @param {string} what */
  const make = (output, what) => {
    const plot = chart(`Predicted response of ${output} to ${what}`), caption = h("span", { class: "reason" });
    return { plot, caption, el: h("figure", {}, h("figcaption", {}, h("span", { class: "name" }, output), caption), plot.el) };
  };
  const figures = new Map(file.outputs.map(({ name }) => [name, { setpoint: make(name, "a set-point step"), load: make(name, "a load") }]));
  return {
    el,
    /** @param {Proposal} proposal @param {Proposal} [before] is drawn faintly behind */
    show({ responses = [], design }, before) {
      arrange(el, [...figures].flatMap(([output, { setpoint, load }]) => {
        const p = responses.find((r) => r.output === output), old = before?.responses?.find((r) => r.output === output);
        const input = named(file.inputs, design.loops.find((l) => l.output === output)?.input ?? "");
        if (!p) return [];
        const sameLoad = old?.load_size === p.load_size && hasPair(before?.design.loops ?? [], { input: input?.name ?? "", output });
        const axis = { from: 0, to: Math.max(p.duration, old?.duration ?? 0), elapsed: true };
        setpoint.plot.draw({
          ...axis, levels: [{ value: 0, kind: "rest" }, { value: 100, kind: "rest" }],
          lines: [...(old ? [curve(old, old.setpoint, "before")] : []), curve(p, p.other ?? [], "other"), curve(p, p.setpoint)],
        });
        load.plot.draw({ ...axis, levels: [{ value: 0, kind: "rest" }], lines: [...(old && sameLoad ? [curve(old, old.load, "before")] : []), curve(p, p.load)] });
        fill(setpoint.caption, "set-point step", p.other_output && `; dashed: ${p.other_output}`);
        fill(load.caption, `load of ${withUnit(figure(p.load_size), input?.unit)} at ${input?.name}`);
        return [setpoint.el, load.el];
      }));
    },
  };
}
