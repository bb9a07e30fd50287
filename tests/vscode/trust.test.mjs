// An untrusted workspace is checked, but nothing is proved in it until the user asks.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";

import { ALL_PROVED, CODE, inWindow, PROBLEM, REQUIREMENTS, STATUS, trpl } from "./support.mjs";

const WAITING = /^\s*\d+ waiting\s*$/;

let code;
const fill = (folder) => {
  trpl(folder);
  fs.writeFileSync(`${folder}/Gate.mch`, "MACHINE Gate CONSTANTS width PROPERTIES width : NAT1 & width < height END\n");
  fs.mkdirSync(`${folder}/.vscode`);
  const own = { "balise.proveOn": "change", "balise.serverPath": `${folder}/no-such-server` };
  fs.writeFileSync(`${folder}/.vscode/settings.json`, JSON.stringify(own));
};
const settings = { "security.workspace.trust.startupPrompt": "never" };
inWindow((opened) => (code = opened), fill, settings, { isTrusted: false });

test("an untrusted workspace is checked, and chooses neither the server nor when it proves", async () => {
  await code.see(".statusbar-item", "Restricted Mode");
  await code.command("Problems: Focus on Problems View");
  await code.see(PROBLEM, "height");
  await code.open(CODE);
  await code.see(STATUS, WAITING);
  await code.screenshot("untrusted");
  assert.match(await code.see(STATUS, /\d/), WAITING);
});

test("it is proved and model-checked when the user asks", async () => {
  await code.command("Balise: Prove This File");
  await code.see(STATUS, ALL_PROVED);
  await code.see(REQUIREMENTS, "1 waiting");
  await code.command("Balise: Model-Check Requirements");
  await code.see(REQUIREMENTS, "1 falsified");
  await code.command("View: Close All Editor Groups");
});
