// Quick fixes, hints, references and renames that reach across files.

import fs from "node:fs";
import { test } from "node:test";

import { ACTIVE, CODE, inWindow, place, trpl } from "./support.mjs";

const LINE = `${ACTIVE} .view-line`;
const FILES = {
  "Depot.mch": "MACHINE Depot\nCONSTANTS limit\nPROPERTIES limit : 1..9\nEND\n",
  "Depot_i.imp": "IMPLEMENTATION Depot_i\nREFINES Depot\nEND\n",
  "Stock.eventb": `machine Stock
variables level
invariants @type level ∈ ℕ
events
  event INITIALISATION then @start level ≔ 0 end
  event fill
    any amount
    where @type amount ∈ ℕ
    then @add level ≔ level + amount
  end
end
`,
  "Stock2.eventb": `machine Stock2
refines Stock
variables level
events
  event INITIALISATION extends INITIALISATION end
  event fill extends fill
    where @small amount < 5
  end
end
`,
};

let code;
const fill = (folder) => {
  trpl(folder);
  for (const [name, text] of Object.entries(FILES)) fs.writeFileSync(`${folder}/${name}`, text);
};
inWindow((opened) => (code = opened), fill, { "balise.versionHints": true, "balise.proveOn": "demand" });

test("missing values have a quick fix", async () => {
  await code.open("Depot_i.imp");
  await code.page.locator(`${ACTIVE} .squiggly-error`).first().waitFor();
  await code.goTo(1, 17);
  await code.quickFix("Add the missing values");
  await code.see(LINE, /limit\s=\s1/);
  await code.command("View: Revert and Close Editor");
});

test("version hints stand in the code", async () => {
  await code.open(CODE);
  await code.goTo(...place(`trpl/${CODE}`, "v_segment := l_seg"));
  await code.see(LINE, /v_segment_\d+.*:=.*l_seg_\d+/);
});

test("the references of a B variable include the requirements", async () => {
  await code.command("References: Find All References");
  await code.see(".sidebar .monaco-list-row", "requirements.hll");
});

test("renaming a parameter follows it into the extending event", async () => {
  await code.open("Stock.eventb");
  await code.goTo(7, 10);
  await code.hover("amount");
  await code.page.keyboard.press("Escape");
  await code.rename("batch");
  await code.see(LINE, /any\sbatch/);
  await code.open("Stock2.eventb");
  await code.see(LINE, /batch\s<\s5/);
});

test("renaming the root updates balise.toml", async () => {
  await code.open("Main_i.imp");
  await code.goTo(...place("trpl/Main_i.imp", "Main_i"));
  await code.rename("Cycle_i");
  await code.see(".editor-group-container .tab", "Cycle_i.imp");
  await code.open("balise.toml");
  await code.see(LINE, "Cycle_i.imp");
});
