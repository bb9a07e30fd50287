// A mark beside each line that has obligations or requirements, showing the worst of them.

import * as vscode from "vscode";
import type { Models } from "./models";
import { groupBy, type Proofs, type Shown, worst } from "./proofs";

/** The picture in `media` for each state. */
const MARKS: Record<Shown, string> = {
  proved: "proved",
  valid: "proved",
  refuted: "refuted",
  falsified: "refuted",
  unknown: "unknown",
  indeterminate: "unknown",
  running: "running",
  queued: "queued",
  waiting: "stale",
  stale: "stale",
};

export function showGutter(proofs: Proofs, models: Models, extension: vscode.Uri): vscode.Disposable {
  const marks = [...new Set(Object.values(MARKS))].map((name) => ({
    name,
    type: vscode.window.createTextEditorDecorationType({
      gutterIconPath: vscode.Uri.joinPath(extension, "media", `${name}.svg`),
      gutterIconSize: "contain",
    }),
  }));
  const draw = (): void => {
    for (const editor of vscode.window.visibleTextEditors) {
      const entries = [...proofs.of(editor.document), ...models.requirementsIn(editor.document)];
      const lines = [...groupBy(entries, (entry) => entry.range.start.line)].map(([line, own]) => ({
        range: new vscode.Range(line, 0, line, 0),
        mark: MARKS[worst(own)],
      }));
      for (const { name, type } of marks) {
        editor.setDecorations(type, lines.filter(({ mark }) => mark === name).map(({ range }) => range));
      }
    }
  };
  return vscode.Disposable.from(
    ...marks.map(({ type }) => type),
    proofs.onDidChange(draw),
    models.onDidChange(draw),
    vscode.window.onDidChangeVisibleTextEditors(draw),
  );
}
