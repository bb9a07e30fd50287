// A mark beside each line that has obligations, showing the worst of them.

import * as vscode from "vscode";
import { groupBy, type Proofs, worst } from "./proofs";

const MARKS = ["proved", "refuted", "unknown", "running", "stale"] as const;

export function showGutter(proofs: Proofs, extension: vscode.Uri): vscode.Disposable {
  const marks = MARKS.map((name) => ({
    name,
    type: vscode.window.createTextEditorDecorationType({
      gutterIconPath: vscode.Uri.joinPath(extension, "media", `${name}.svg`),
      gutterIconSize: "contain",
    }),
  }));
  const draw = (): void => {
    for (const editor of vscode.window.visibleTextEditors) {
      const lines = [...groupBy(proofs.of(editor.document), (entry) => entry.range.start.line)].map(([line, entries]) => {
        const state = worst(entries);
        return { range: new vscode.Range(line, 0, line, 0), mark: state === "waiting" ? "stale" : state };
      });
      for (const { name, type } of marks) {
        editor.setDecorations(type, lines.filter(({ mark }) => mark === name).map(({ range }) => range));
      }
    }
  };
  return vscode.Disposable.from(
    ...marks.map(({ type }) => type),
    proofs.onDidChange(draw),
    vscode.window.onDidChangeVisibleTextEditors(draw),
  );
}
