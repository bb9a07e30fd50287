// Starting a component, in a workspace that has no B yet.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";

import { ACTIVE, inWindow, STATUS } from "./support.mjs";

let code;
const fill = (folder) => {
  fs.mkdirSync(folder);
  fs.writeFileSync(`${folder}/notes.txt`, "");
};
inWindow((opened) => (code = opened), fill, { "files.defaultLanguage": "b" });

test("an untitled buffer is proved", async () => {
  await code.command("File: New Untitled Text File");
  await code.see(`${ACTIVE} .tab.active`, "Untitled");
  await code.page.keyboard.insertText("MACHINE Gate CONSTANTS width PROPERTIES width : NAT ASSERTIONS width > 0 END");
  await code.see(STATUS, "1 refuted");
  await code.command("View: Revert and Close Editor");
});

test("the skeleton of an implementation opens", async () => {
  const clauses = "CONSTANTS limit\nPROPERTIES limit : NAT1\nCONCRETE_VARIABLES count\nINVARIANT count : 0..limit";
  code.write("Counter.mch", `MACHINE Counter\n${clauses}\nINITIALISATION count := 0\nEND\n`);
  await code.open("Counter.mch");
  await code.see(STATUS, /proved/);
  await code.goTo(1, 10);
  await code.quickFix(/implementation/i);
  await code.see(`${ACTIVE} .tab.active`, "Counter_i.imp");
  for (const clause of ["VALUES", "INITIALISATION"]) await code.see(`${ACTIVE} .view-line`, clause);
  await code.screenshot("skeleton");
});

test("formatting says why it declined", async () => {
  code.write("Broken.mch", "MACHINE Broken\nCONSTANTS cc\nPROPERTIES cc = (1\nEND\n");
  await code.open("Broken.mch");
  await code.page.locator(".squiggly-error").first().waitFor();
  await code.command("Format Document");
  assert.match(await code.see(".notification-toast", /format/i), /line 3.*never closed/);
  await code.screenshot("formatting declined");
});
