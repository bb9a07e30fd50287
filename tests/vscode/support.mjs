// What the files of steps share. The steps of one file follow one another in one window.

import fs from "node:fs";
import { after, afterEach, before } from "node:test";

import { launch } from "./workbench.mjs";

export const CODE = "TrainPositioning_i.imp";
export const STATUS = "[id$='balise.status']";
export const REQUIREMENTS = "[id$='balise.requirements']";
export const ALL_PROVED = /^\s*\d+ proved\s*$/;
export const ROW = ".sidebar .pane .monaco-list-row";
export const PROBLEM = ".markers-panel .monaco-list-row";
export const ACTIVE = ".editor-group-container.active";
export const TREE = "Explorer: Focus on Proof Obligations View";

export const example = (name) => new URL(`../../examples/${name}`, import.meta.url);

/** The line and column of a text in a file of the examples, from 1. */
export function place(file, text) {
  const lines = fs.readFileSync(example(file), "utf8").split("\n");
  const index = lines.findIndex((line) => line.includes(text));
  return [index + 1, lines[index].indexOf(text) + 1];
}

export const trpl = (folder) => fs.cpSync(example("trpl"), folder, { recursive: true });

/** Opens a window before the steps of this file, and hands it to `take`. The other arguments are those of `launch`. */
export function inWindow(take, ...options) {
  let code;
  before(async () => take((code = await launch(...options))));
  afterEach(async (step) => {
    if (step.passed || code === undefined) return;
    await code.screenshot(`failed ${step.name.replaceAll("/", " ")}`);
    await code.page.keyboard.press("Escape");
  });
  after(() => code?.close());
}
