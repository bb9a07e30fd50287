// The trace panel, and the values of a cycle in the B source.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";

import { inWindow } from "./support.mjs";

// `Low` fails in cycle 40, which is the first to take the ELSE. The name of the other property is HTML.
const FILES = {
  "balise.toml": 'root = "Counter_i.imp"\nrequirements = ["low.hll"]\n',
  "low.hll": `Definitions:
  Low := Counter::total < 3;
  '<b>bold</b>' := Counter::count < 50;
Proof Obligations:
  Low;
  '<b>bold</b>';
`,
  "Counter.mch": `MACHINE Counter
CONCRETE_VARIABLES count, total
INVARIANT count : 0..40 & total : 0..3
INITIALISATION count := 0 || total := 1
OPERATIONS step = BEGIN count :: 0..40 || total :: 0..3 END
END
`,
  "Counter_i.imp": `IMPLEMENTATION Counter_i
REFINES Counter
IMPORTS Dice
INITIALISATION count := 0; total := 1
OPERATIONS
  step =
  IF count < 40 THEN
    count := count + 1
  ELSE
    roll;
    total := 3
  END
END
`,
  "Dice.mch": `MACHINE Dice
VARIABLES red, blue
INVARIANT red : 0..6 & blue : 0..6
INITIALISATION red := 0 || blue := 0
OPERATIONS roll = red, blue :: (1..6) * (1..6)
END
`,
};

let code;
inWindow(
  (opened) => (code = opened),
  (folder) => {
    fs.mkdirSync(folder);
    for (const [name, text] of Object.entries(FILES)) fs.writeFileSync(path.join(folder, name), text);
  },
);

const hint = (text) => code.page.locator(".view-line", { hasText: text });

test("the panel names its model, and opens on the failing cycle of a long trace", async () => {
  await code.open("Counter_i.imp");
  await code.page.locator(".codelens-decoration").first().waitFor();
  await code.command("Balise: Model-Check Requirements");
  await code.webview.getByRole("heading", { name: "Falsified Low" }).waitFor();
  await code.webview.getByRole("heading", { name: /Model Counter_i/ }).waitFor();
  await hint(/total\s=\s3/).waitFor();
  await code.screenshot("long trace");

  const failing = code.webview.getByRole("radio", { name: "cycle 40" });
  assert.ok(await failing.isChecked());
  const [button, table] = [await failing.boundingBox(), await code.webview.locator(".trace").boundingBox()];
  assert.ok(table.x < button.x && button.x + button.width <= table.x + table.width);
});

test("it has the initial values and the notes, no internal stream, and names as text", async () => {
  const names = await code.webview.locator(".names > div").allInnerTexts();
  assert.deepEqual(names.toSorted(), ["Low", "blue", "count", "cycle", "operation", "red", "total"]);
  const initial = await code.webview.locator(".initial > div").allInnerTexts();
  assert.equal(initial[names.indexOf("total")], "1");
  await code.webview.locator(".note", { hasText: "the specification of `Dice`" }).waitFor();
  await code.webview.locator("li", { hasText: "<b>bold</b>" }).waitFor({ state: "attached" });
  assert.equal(await code.webview.locator("b").count(), 0);
});

test("a chosen cycle shows on the statements that ran in it", async () => {
  await code.webview.getByRole("radio", { name: "cycle 39" }).check();
  await hint(/count\s=\s40/).waitFor();
  assert.equal(await hint(/total\s=\s3/).count(), 0);
  await code.page.keyboard.press("ArrowLeft");
  await hint(/count\s=\s39/).waitFor();
  await code.webview.getByRole("button", { name: "See cycle 38 in Counter_i.imp" }).click();
  await code.see(".editor-group-container.active .tab.active", "Counter_i.imp");
  await code.screenshot("cycle");
});

test("the panel follows an edit, and says why it has no trace", async () => {
  await code.replaceRestOfLine(11, 14, "2");
  await code.webview.getByText("no property is falsified").waitFor();
  await hint(/count\s=\s\d/).waitFor({ state: "detached" });
  await code.replaceRestOfLine(11, 14, "nothing");
  await code.webview.locator(".empty", { hasText: /cannot be checked.*nothing/ }).waitFor();
  await code.screenshot("no trace");
  await code.command("File: Revert File");
  await hint(/total\s=\s3/).waitFor();
});

test("closing the panel clears the values", async () => {
  await code.page.locator(".editor-group-container .tab", { hasText: "Model checking" }).click({ button: "middle" });
  await hint(/total\s=\s3/).waitFor({ state: "detached" });
});

test("the lens of a requirement opens the panel", async () => {
  await code.open("low.hll");
  await code.page.locator(".codelens-decoration a", { hasText: "falsified" }).click();
  await code.webview.getByRole("heading", { name: "Falsified Low" }).waitFor();
});
