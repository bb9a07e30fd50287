// The way between B and HLL, in the light theme.

import assert from "node:assert/strict";
import { test } from "node:test";

import { ACTIVE, CODE, inWindow, place, trpl } from "./support.mjs";

const HLL = "requirements.hll";
const inHll = (text) => place(`trpl/${HLL}`, text);
const tabs = (name) => code.page.locator(".editor-group-container .tab", { hasText: name });

let code;
inWindow((opened) => (code = opened), trpl, { "workbench.colorTheme": "Default Light Modern" });

test("the hover after a loop has the translation's own equation", async () => {
  await code.command("View: Toggle Primary Side Bar Visibility");
  await code.open(CODE);
  await code.goTo(...place(`trpl/${CODE}`, "v_segment := l_seg"));
  await code.hover("In HLL");
  await code.screenshot("hover after a loop");
  await code.page.keyboard.press("Escape");
  await code.command("Balise: Show the HLL Translation");
  const equation = /v_segment_\d+\s:=\sl_seg_\d+/;
  const [translated] = equation.exec(await code.see(`${ACTIVE} .view-line`, equation));
  await code.click(".editor-group-container .tab", CODE);
  await code.hover(new RegExp(`${translated.replaceAll(" ", "\\s")}\\b`));
  await code.page.keyboard.press("Escape");
});

test("jumps to the translation and back are right on unsaved text, and reuse the editors", async () => {
  await code.open(CODE);
  await code.goTo(1, 1);
  await code.page.keyboard.insertText("\n\n");
  const [line, column] = place(`trpl/${CODE}`, "l_x := i_abs");
  await code.goTo(line + 2, column);
  await code.command("Balise: Show the HLL Translation");
  await code.see(`${ACTIVE} .tab.active`, "Main_i.hll");
  await code.command("Go to Definition");
  await code.see(`${ACTIVE} .tab.active`, CODE);
  await tabs(CODE).nth(1).waitFor({ state: "detached" });
  await code.atLine(line + 2);
  assert.equal(await tabs("Main_i.hll").count(), 1);
  await code.command("File: Revert File");
  await code.command("View: Close All Editor Groups");
});

test("hover on a path gives its B type, and its definition is in the B editor that is open", async () => {
  await code.open("TrainPositioning.mch");
  await code.command("View: New Editor Group to the Right");
  await code.open(HLL);
  await code.goTo(...inHll("v_segment;"));
  assert.match(await code.hover("t_segment"), /v_segment/);
  await code.screenshot("hover on a path");
  await code.page.keyboard.press("Escape");
  await code.command("Go to Definition");
  await code.see(`${ACTIVE} .tab.active`, "TrainPositioning.mch");
  await tabs("TrainPositioning.mch").nth(1).waitFor({ state: "detached" });
  await code.command("View: Close All Editor Groups");
});

test("a component completes to its variables, operations and `before`", async () => {
  await code.open(HLL);
  await code.replaceRestOfLine(...inHll("v_segment;"), "");
  await code.command("Trigger Suggest");
  for (const name of ["v_absOnSegment", "findLoc", "before"]) await code.see(".suggest-widget .monaco-list-row", name);
  await code.screenshot("completion of a path");
  await code.page.keyboard.press("Escape");
  await code.command("File: Revert File");
});

test("a misspelt path is marked while typing, and has a quick fix", async () => {
  await code.open("environment.hll");
  const [line, column] = place("trpl/environment.hll", "c_segment_length");
  await code.replaceRestOfLine(line, column, "c_segment_lenght;");
  await code.page.locator(".squiggly-error").first().waitFor();
  await code.goTo(line, column + 2);
  await code.quickFix("c_segment_length");
  await code.see(".view-line", "Line::c_segment_length;");
  await code.page.locator(".squiggly-error").first().waitFor({ state: "detached" });
  await code.command("View: Revert and Close Editor");
});

test("renaming a B variable updates the requirements", async () => {
  await code.open(CODE);
  await code.goTo(...place(`trpl/${CODE}`, "v_segment := l_seg"));
  await code.rename("v_section");
  await code.see(".view-line", /v_section\s:=\sl_seg/);
  await code.open(HLL);
  await code.see(".view-line", "TrainPositioning::before::v_section");
});
