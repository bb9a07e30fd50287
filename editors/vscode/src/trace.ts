// The result of model checking as HTML. Each trace is a table, with a radio button to step through its cycles.

import { escape } from "./panel";
import type { Property, Verification } from "./protocol";

export function verificationHtml({ properties, assumptions }: Verification): string {
  const by = (verdict: Property["verdict"]): Property[] => properties.filter((p) => p.verdict === verdict);
  const names = (title: string, items: string[]): string =>
    items.length === 0
      ? ""
      : `<details${items.length <= 8 ? " open" : ""}><summary>${title} (${items.length})</summary>
         <ul>${items.map((item) => `<li>${escape(item)}</li>`).join("")}</ul></details>`;
  return [
    ...by("falsified").map(traceHtml),
    names("Indeterminate", by("indeterminate").map(({ name }) => name)),
    names("Valid", by("valid").map(({ name }) => name)),
    names("Assumptions", assumptions),
  ].join("");
}

function traceHtml({ name, trace = [] }: Property, index: number): string {
  const streams = [...new Set(trace.flatMap((step) => Object.keys(step)))];
  const last = trace.length - 1;
  const rows = trace.map((step, cycle) => {
    const cells = streams.map((stream) => {
      const hasChanged = cycle > 0 && trace[cycle - 1]?.[stream] !== step[stream];
      return `<div${hasChanged ? ' class="changed"' : ""}>${escape(step[stream] ?? "") || "&nbsp;"}</div>`;
    });
    const button = `<input type="radio" name="trace${index}"${cycle === last ? " checked" : ""}>`;
    return `<label class="cycle"><div class="head">${button}${cycle}</div>${cells.join("")}</label>`;
  });
  const labels = streams.map((stream) => `<div>${escape(stream)}</div>`).join("");
  return `<h2><span class="falsified">Falsified</span> ${escape(name)}</h2>
    <p>A shortest run, which fails at cycle ${last}. Choose a cycle, then step with the arrow keys. Changes are bold.</p>
    <div class="trace"><div class="names"><div class="head">cycle</div>${labels}</div>${rows.join("")}</div>`;
}
