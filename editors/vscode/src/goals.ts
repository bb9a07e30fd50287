// Folds the remaining hypotheses of a goal view, once for each text that it has.

import * as vscode from "vscode";

export function foldGoals(): vscode.Disposable {
  const folded = new WeakMap<vscode.TextEditor, number>();
  const fold = (): void => {
    // VS Code folds only in the active editor.
    const editor = vscode.window.activeTextEditor;
    if (editor?.document.uri.path.endsWith(".goal.txt") !== true) return;
    if (folded.get(editor) === editor.document.version) return;
    folded.set(editor, editor.document.version);
    const lines = editor.document.getText().split("\n");
    const selectionLines = lines.flatMap((line, index) => (line.startsWith("Other hypotheses") ? [index] : []));
    if (selectionLines.length === 0) return;
    void vscode.commands.executeCommand("editor.fold", { levels: 1, direction: "down", selectionLines });
  };
  return vscode.Disposable.from(vscode.window.onDidChangeActiveTextEditor(fold), vscode.workspace.onDidChangeTextDocument(fold));
}
