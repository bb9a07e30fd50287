// The goal view, the queue of goals, and a file that has none.

import fs from "node:fs";
import { test } from "node:test";

import { ACTIVE, ALL_PROVED, CODE, inWindow, place, STATUS, TREE, trpl } from "./support.mjs";

/** No prover decides these soon, so with one job the first runs and the others are queued. */
const HARD = `MACHINE Hard
CONSTANTS aa, bb, cc
PROPERTIES aa : NATURAL1 & bb : NATURAL1 & cc : NATURAL1
ASSERTIONS aa ** 3 + bb ** 3 /= cc ** 3; aa ** 4 + bb ** 4 /= cc ** 4; aa ** 5 + bb ** 5 /= cc ** 5
END
`;

let code;
const fill = (folder) => {
  fs.mkdirSync(folder);
  fs.writeFileSync(`${folder}/Empty.mch`, "");
};
inWindow((opened) => (code = opened), fill, { "balise.jobs": 1, "balise.timeout": 600 });

test("an empty file has no verdict, and the empty tree says why", async () => {
  await code.open("Empty.mch");
  await code.command(TREE);
  await code.see(".welcome-view-content", "No open file has proof obligations");
  await code.open("Empty.mch");
  await code.page.keyboard.insertText("MACHINE Empty CONSTANTS cc PROPERTIES cc = 1 ASSERTIONS cc > 0 END");
  await code.see(STATUS, ALL_PROVED);
  await code.command("File: Revert File");
  await code.page.locator(STATUS).waitFor({ state: "hidden" });
  await code.command("View: Close Editor");
});

test("the goal view opens with the remaining hypotheses folded, and follows an edit", async () => {
  trpl(code.project);
  await code.open(CODE);
  const [line, column] = place(`trpl/${CODE}`, "v_absOnSegment := l_x");
  await code.replaceRestOfLine(line, column + "v_absOnSegment := ".length, "i_abs");
  await code.see(STATUS, /1 refuted, \d+ proved/);
  await code.command("Balise: Show the Goal at the Cursor");
  await code.see(`${ACTIVE} .view-line`, /refuted/i);
  await code.page.locator(`${ACTIVE} .inline-folded`).first().waitFor();
  await code.screenshot("goal refuted");

  await code.click(".editor-group-container .tab", CODE);
  await code.command("File: Revert File");
  await code.see(STATUS, ALL_PROVED);
  await code.page.locator(".view-line", { hasText: /refuted/i }).first().waitFor({ state: "detached" });
  await code.command("View: Close All Editor Groups");
});

test("a queued goal is not shown as running, and Cancel stops both", async () => {
  code.write("Hard.mch", HARD);
  await code.open("Hard.mch");
  await code.see(STATUS, /1 running, \d+ queued/);
  await code.command("Balise: Cancel Proofs and Model Checking");
  await code.see(STATUS, /^\s*\d+ waiting(, \d+ proved)?\s*$/);
});
