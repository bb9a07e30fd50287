// The status bar item, which sums up the active file's obligations.

import * as vscode from "vscode";
import { ICONS, type Proofs, tally, worst } from "./proofs";

export function showStatus(proofs: Proofs): vscode.Disposable {
  const item = vscode.window.createStatusBarItem("balise.status", vscode.StatusBarAlignment.Left);
  item.name = "Balise";
  item.command = "balise.obligations.focus";
  item.tooltip = "Proof obligations of this file";
  const draw = (): void => {
    const document = vscode.window.activeTextEditor?.document;
    const entries = document === undefined ? [] : proofs.of(document);
    if (entries.length === 0) {
      item.hide();
      return;
    }
    const state = worst(entries);
    item.text = `$(${ICONS[state].id}) ${tally(entries)}`;
    item.backgroundColor = state === "refuted" ? new vscode.ThemeColor("statusBarItem.errorBackground") : undefined;
    item.show();
  };
  return vscode.Disposable.from(item, proofs.onDidChange(draw), vscode.window.onDidChangeActiveTextEditor(draw));
}
