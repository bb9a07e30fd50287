// The packaged extension in real VS Code. The steps follow one another in one window, and leave screenshots.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";

import { ALL_PROVED, CODE, example, inWindow, place, STATUS, trpl } from "./support.mjs";

let code;
// Machines belong to another language here, as when another extension has claimed them.
inWindow((opened) => (code = opened), trpl, { "files.associations": { "*.mch": "plaintext" }, "balise.log": "info" });

test("a file that another language claims is proved", async () => {
  await code.open("TrainPositioning.mch");
  await code.see(STATUS, ALL_PROVED);
  await code.command("View: Close Editor");
});

test("the output channel shows the server's log", async () => {
  await code.retry(async (timeout) => {
    await code.command("Balise: Show the Log");
    await code.page.locator(".output-view").waitFor({ timeout });
  });
  await code.see(".output-view .view-line", /INFO\s(request|notification)\{method=/);
  await code.screenshot("log");
  await code.command("View: Toggle Panel Visibility");
});

test("hover shows the HLL version", async () => {
  await code.open(CODE);
  await code.see(".codelens-decoration", /\d+\sproved/);
  await code.goTo(...place(`trpl/${CODE}`, "l_x := i_abs"));
  assert.match(await code.hover("In HLL"), /l_x_0 := i_abs_0 \+ i_dep_0/);
  await code.screenshot("hover");
  await code.page.keyboard.press("Escape");
});

test("a wrong edit fails inline, and mending it clears the failure", async () => {
  const [line, column] = place(`trpl/${CODE}`, "v_absOnSegment := l_x");
  await code.click(".pane-header", "trpl");
  await code.command("Explorer: Focus on Proof Obligations View");
  await code.goTo(line, column + "v_absOnSegment := ".length);
  await code.page.keyboard.press("Shift+End");
  await code.page.keyboard.insertText("i_abs");
  await code.page.keyboard.press("Escape");
  await code.see(STATUS, /1 refuted, \d+ proved/);
  await code.see(".sidebar .pane .monaco-list-row", /findLoc.*1 refuted/);
  await code.see(".view-line", /l_x\s=\s\d+/);
  await code.command("Go to Next Problem (Error, Warning, Info)");
  assert.match(await code.see(".marker-widget", "is false"), /i_dep = \d+/);
  await code.screenshot("refuted");
  await code.page.keyboard.press("Escape");
  await code.command("File: Revert File");
  await code.see(STATUS, ALL_PROVED);
  await code.page.locator(".squiggly-error").first().waitFor({ state: "detached" });
});

test("the translation opens beside the code and leads back", async () => {
  await code.goTo(...place(`trpl/${CODE}`, "l_x := i_abs"));
  await code.command("Balise: Show the HLL Translation");
  await code.see(".editor-group-container.active .view-line", /l_x_0\s:=\si_abs_0/);
  await code.screenshot("translation");
  await code.command("Go to Definition");
  await code.see(".editor-group-container:has(.tab.active[aria-label*='Group 1']).active .tab.active", CODE);
  await code.command("View: Close All Editor Groups");
});

test("model checking marks the requirement and shows its trace", async () => {
  await code.open("requirements.hll");
  await code.page.locator(".codelens-decoration a", { hasText: "Model-check" }).click();
  await code.webview.getByRole("heading", { name: "SystReq" }).waitFor();
  await code.page.locator(".squiggly-error").first().waitFor();
  await code.screenshot("trace");
  await code.command("View: Close All Editor Groups");
});

test("the arrow keys step through the cycles of a trace", async () => {
  const model = "Declarations:\n  bool first, second;\nDefinitions:\n  first := true, false;\n  second := false, first;\n";
  fs.mkdirSync(path.join(code.project, "steps"));
  fs.writeFileSync(path.join(code.project, "steps/steps.hll"), `${model}Proof Obligations:\n  ~second;\n`);
  await code.open("steps/steps.hll");
  await code.page.locator(".codelens-decoration a", { hasText: "Model-check" }).click();
  await code.webview.getByRole("radio").first().check();
  await code.page.keyboard.press("ArrowRight");
  assert.ok(await code.webview.getByRole("radio").nth(1).isChecked());
  await code.page.locator(".editor-group-container .tab", { hasText: "Model checking" }).click({ button: "middle" });
});

test("the project's graph is drawn", async () => {
  await code.open("Main_i.imp");
  await code.command("Balise: Show the Diagram");
  await code.webview.locator("svg text", { hasText: "Odometer" }).waitFor();
  await code.screenshot("diagram");
});

test("an error stays when its file is opened under an unusual path", async () => {
  const file = "Sécurité (v2)/Gate.mch";
  fs.mkdirSync(path.join(code.project, path.dirname(file)));
  const text = "MACHINE Gate\nCONSTANTS width\nPROPERTIES width : NAT1 & width < height\nEND\n";
  fs.writeFileSync(path.join(code.project, file), text);
  await code.command("View: Close All Editor Groups");
  await code.command("Problems: Focus on Problems View");
  await code.page.locator(".panel .viewpane-filter input").first().fill("Gate.mch");
  await code.see(".markers-panel .monaco-list-row", "height");

  await code.open(file);
  await code.goTo(2, 11);
  await code.hover("width");
  await code.page.keyboard.press("Escape");
  await code.screenshot("unusual path");
  await code.page.locator(".squiggly-error").first().waitFor();
  await code.command("Go to Next Problem (Error, Warning, Info)");
  await code.see(".marker-widget", "height");
  await code.page.keyboard.press("Escape");
  await code.command("View: Toggle Panel Visibility");
});

for (const [folder, file, use, hovered, defining, declaration] of [
  ["railground", "M0.eventb", "path(route) ⊕", "ROUTE", "Routes.eventb", "constants path"],
  ["astd-trains", "Level2.astd", "position))))", "TRAIN", "Free.mch", "VARIABLES position"],
  ["refsees-trains", "M0.sys", "front_a + step <", "NATURAL", "M0.sys", "VARIABLES front_a"],
]) {
  test(`hover, definition and errors work in ${file}`, async () => {
    fs.cpSync(example(folder), path.join(code.project, folder), { recursive: true });
    await code.command("View: Close All Editor Groups");
    await code.open(`${folder}/${file}`);
    await code.goTo(...place(`${folder}/${file}`, use));
    await code.hover(hovered);
    await code.page.keyboard.press("Escape");
    await code.command("Go to Definition");
    await code.see(".editor-group-container.active .tab.active", defining);
    await code.see("[id='status.editor.selection']", new RegExp(`Ln ${place(`${folder}/${defining}`, declaration)[0]},`));

    await code.open(`${folder}/${file}`);
    await code.goTo(...place(`${folder}/${file}`, use));
    await code.page.keyboard.insertText("zz");
    await code.page.locator(".squiggly-error").first().waitFor();
    await code.command("Go to Next Problem (Error, Warning, Info)");
    await code.see(".marker-widget", /zz\w+/);
    await code.screenshot(file);
    await code.page.keyboard.press("Escape");
    await code.command("File: Revert File");
  });
}
