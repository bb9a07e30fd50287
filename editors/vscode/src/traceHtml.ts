// The verdicts of a model as HTML. Each trace is a table, with a radio button to step through its cycles.

import { titleOf } from "./models";
import { escape } from "./panel";
import type { Model, Property } from "./protocol";

/** Why a model in each state may have nothing to show. */
const REASONS = {
  waiting: 'It has not been checked in the present text. Run "Balise: Model-Check Requirements".',
  queued: "It will be checked after another model.",
  running: "It is being checked.",
  refused: "It cannot be checked.",
  done: "It has nothing to check.",
};

export const NO_MODEL = `<p class="empty">There is no trace, since there is no model. Write requirements in an HLL file, or run
  "Balise: Model-Check Requirements" on an implementation.</p>`;

/** The model's name, and a button for each of the others. */
export function headingHtml(model: Model, all: Model[]): string {
  const others = all.filter(({ name }) => name !== model.name);
  const buttons = others.map((other) => `<button data-model="${escape(other.name)}">${escape(titleOf(other))}</button>`);
  const list = others.length === 0 ? "" : `<details><summary>Other models (${others.length})</summary>${buttons.join(" ")}</details>`;
  return `<h1>Model ${escape(titleOf(model))}</h1>${list}`;
}

export function outdatedHtml(): string {
  return '<p class="empty">The result is out of date, since a file of the model has changed.</p>';
}

/** The failing cycle of the property named `wanted`, or else of the first, is chosen. */
export function verdictsHtml({ state, message, properties, assumptions }: Model, wanted: string | undefined): string {
  if (properties.length === 0) {
    const reason = message === undefined ? REASONS[state] : `It cannot be checked: ${message}.`;
    return `<p class="empty">This model has no trace. ${escape(reason)}</p>`;
  }
  const by = (verdict: Property["verdict"]): Property[] => properties.filter((p) => p.verdict === verdict);
  const falsified = by("falsified");
  const chosen = falsified.find(({ name }) => name === wanted) ?? falsified[0];
  return [
    chosen === undefined ? '<p class="empty">This model has no trace, since no property is falsified.</p>' : "",
    '<button id="source" hidden></button>',
    ...falsified.map((property) => traceHtml(property, properties.indexOf(property), property === chosen)),
    listHtml("Indeterminate", by("indeterminate").map(({ name, reason }) => (reason === undefined ? name : `${name}: ${reason}`))),
    listHtml("Valid", by("valid").map(({ name }) => name)),
    listHtml("Assumptions", assumptions),
  ].join("");
}

function listHtml(title: string, items: string[]): string {
  if (items.length === 0) return "";
  return `<details${items.length <= 8 ? " open" : ""}><summary>${title} (${items.length})</summary>
    <ul>${items.map((item) => `<li>${escape(item)}</li>`).join("")}</ul></details>`;
}

function traceHtml(property: Property, index: number, isChosen: boolean): string {
  const steps = (property.trace ?? []).map((step) => new Map(Object.entries(step)));
  const initial = new Map(Object.entries(property.initial ?? {}));
  const internal = new Set(property.internal);
  const failing = property.step ?? steps.length - 1;
  const streams = [...new Set(steps.flatMap((step) => [...step.keys()]))].filter((name) => !internal.has(name));
  const cells = (values: Map<string, string>, before: Map<string, string> | undefined): string => {
    const cell = (stream: string): string => {
      const hasChanged = before?.has(stream) === true && before.get(stream) !== values.get(stream);
      return `<div${hasChanged ? ' class="changed"' : ""}>${escape(values.get(stream) ?? "") || "&nbsp;"}</div>`;
    };
    return streams.map(cell).join("");
  };
  const cycles = steps.map((step, cycle) => {
    const checked = isChosen && cycle === failing ? " checked" : "";
    const button = `<input type="radio" name="cycle" data-property="${index}" data-cycle="${cycle}" aria-label="cycle ${cycle}"${checked}>`;
    return `<label class="cycle${cycle === failing ? " fails" : ""}"><div class="head">${button}${cycle}</div>${cells(step, steps[cycle - 1] ?? initial)}</label>`;
  });
  const names = streams.map((stream) => `<div title="${escape(stream)}">${escape(stream)}</div>`).join("");
  const start = initial.size === 0 ? "" : `<div class="initial"><div class="head">initial</div>${cells(initial, undefined)}</div>`;
  const notes = (property.notes ?? []).map((note) => `<p class="note">${escape(note)}</p>`).join("");
  return `<section><h2><span class="falsified">Falsified</span> ${escape(property.name)}</h2>
    <p>This run fails at cycle ${failing}${property.nil === true ? ", where the property is nil" : ""}.
      Choose a cycle, then step with the arrow keys. Changes are bold.</p>
    <div class="trace"><div class="names"><div class="head">cycle</div>${names}</div>${start}${cycles.join("")}</div>${notes}</section>`;
}
