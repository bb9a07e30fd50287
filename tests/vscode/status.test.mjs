// The status of obligations and models, and the views that explain it.

import assert from "node:assert/strict";
import { test } from "node:test";

import { ACTIVE, ALL_PROVED, CODE, inWindow, place, PROBLEM, REQUIREMENTS, ROW, STATUS, TREE, trpl } from "./support.mjs";

let code;
inWindow((opened) => (code = opened), trpl);

test("the workspace is checked before any file is opened", async () => {
  await code.see(REQUIREMENTS, "1 falsified");
  await code.command("Problems: Focus on Problems View");
  await code.see(PROBLEM, "SystReq");
  assert.equal(await code.page.locator(".editor-group-container .tab").count(), 0);
});

test("a click on a requirement reveals its line", async () => {
  await code.click(".pane-header", "trpl");
  await code.command(TREE);
  await code.click(ROW, /SystReq.*falsified/);
  await code.see(`${ACTIVE} .tab.active`, "requirements.hll");
  await code.atLine(place("trpl/requirements.hll", "  SystReq;")[0]);
  await code.marks("refuted", 1);
  await code.screenshot("requirement falsified");
});

test("opening an unlisted file changes no verdict, and trying it is marked as a trial", async () => {
  await code.open("environment.hll");
  await code.goTo(...place("trpl/environment.hll", "c_segment_length"));
  await code.hover("c_segment_length");
  await code.page.keyboard.press("Escape");
  await code.see(PROBLEM, "SystReq");
  await code.see(REQUIREMENTS, /Requirements: 1 falsified\s*$/);

  await code.command("Balise: Try the Constraints of This File");
  await code.see(ROW, /Trial: .* with environment\.hll.*1 valid/);
  await code.see(REQUIREMENTS, /trial.*1 valid/);
  await code.screenshot("trial");
  await code.command("View: Close All Editor Groups");
  await code.command("View: Toggle Panel Visibility");
});

test("a valid requirement has a tick and a lens, which an edit of its model withdraws", async () => {
  code.write("latch/latch.hll", "Declarations:\n  bool on;\nDefinitions:\n  on := true, on;\nProof Obligations:\n  on;\n");
  await code.open("latch/latch.hll");
  await code.marks("proved", 1);
  await code.see(".codelens-decoration", /valid/i);
  await code.see(REQUIREMENTS, /Requirements: 1 valid\s*$/);
  await code.screenshot("requirement valid");

  await code.goTo(1, 1);
  await code.page.keyboard.insertText("// A comment.\n");
  await code.see(ROW, /valid, latch\.hll, line 7/);
  await code.goTo(5, 15);
  await code.page.keyboard.insertText("~");
  await code.see(REQUIREMENTS, /Requirements: 1 falsified\s*$/);
  await code.marks("proved", 0);

  await code.page.keyboard.insertText("& &");
  await code.see(ROW, /latch.*not checked/);
  await code.screenshot("model refused");
  await code.command("View: Revert and Close Editor");
});

test("a click on a goal reveals its line, and opens the goal beside it", async () => {
  await code.open(CODE);
  await code.see(STATUS, ALL_PROVED);
  await code.command(TREE);
  await code.click(ROW, "findLoc");
  const row = await code.click(ROW, /line \d+/, /\.hll/);
  await code.see(`${ACTIVE} .tab.active`, "goal");
  await code.see(`${ACTIVE} .view-line`, /proved/i);
  await code.screenshot("goal");
  await code.click(".editor-group-container .tab", CODE);
  await code.atLine(/line (\d+)/.exec(row)[1]);
});

test("the diagram names its file, and follows an edit", async () => {
  await code.open("Main_i.imp");
  await code.command("Balise: Show the Diagram");
  await code.see(".editor-group-container .tab", "Diagram of Main_i.imp");
  await code.webview.locator("svg text", { hasText: "Odometer" }).first().waitFor();
  code.write("Clock.mch", "MACHINE Clock\nEND\n");
  await code.replaceRestOfLine(3, 1, "IMPORTS Clock, Line, Odometer, TrainPositioning");
  await code.webview.locator("svg text", { hasText: "Clock" }).first().waitFor();
  await code.screenshot("diagram after an edit");
  await code.command("File: Revert File");
  await code.command("View: Close All Editor Groups");
});
