// A place for an answer that is on its way.
/** @import { Children } from "../lib/dom.js" */
import { messageOf } from "../lib/api.js";
import { fill, h, note, quiet } from "../lib/dom.js";
import { sentence } from "../lib/format.js";

/**
 * Shows what `request` answers or, if it fails, why, with a way to try again.
 * @template T
 * @param {() => Promise<T>} request @param {(answer: T) => Children} make
 */
export function loading(request, make) {
  const el = h("div", { class: "stack" });
  function load() {
    el.ariaBusy = "true";
    fill(el, quiet("Loading…"));
    request().finally(() => (el.ariaBusy = null)).then((answer) => fill(el, make(answer)), (error) =>
      fill(el, note("alarm", h("div", { class: "row" }, sentence(messageOf(error)), h("button", { onclick: load }, "Try again")))));
  }
  load();
  return el;
}
