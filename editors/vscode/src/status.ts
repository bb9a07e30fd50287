// The status bar, which sums up the active file's obligations, and the requirements of its models.

import * as vscode from "vscode";
import { type Models, titleOf } from "./models";
import { ICONS, type Proofs, type Stated, tally, worst } from "./proofs";

export function showStatus(proofs: Proofs, models: Models): vscode.Disposable {
  const obligations = createItem("balise.status", "Balise: Obligations");
  const requirements = createItem("balise.requirements", "Balise: Requirements");
  obligations.tooltip = "Proof obligations of this file";
  const draw = (): void => {
    const document = vscode.window.activeTextEditor?.document;
    fill(obligations, "", document === undefined ? [] : proofs.of(document));

    const own = document === undefined ? [] : models.of(document);
    const shown = own.length > 0 ? own : models.all();
    const label = shown.some(({ trial = [] }) => trial.length > 0) ? "Requirements, with a trial: " : "Requirements: ";
    fill(requirements, label, shown.flatMap((model) => models.requirements(model)));
    const lines = shown.map((model) => `${titleOf(model)}: ${model.message ?? tally(models.requirements(model))}`);
    requirements.tooltip = lines.join("\n");
  };
  const changes = [proofs.onDidChange(draw), models.onDidChange(draw), vscode.window.onDidChangeActiveTextEditor(draw)];
  return vscode.Disposable.from(obligations, requirements, ...changes);
}

function createItem(id: string, name: string): vscode.StatusBarItem {
  const item = vscode.window.createStatusBarItem(id, vscode.StatusBarAlignment.Left);
  item.name = name;
  item.command = "balise.obligations.focus";
  return item;
}

function fill(item: vscode.StatusBarItem, label: string, entries: Stated[]): void {
  if (entries.length === 0) {
    item.hide();
    return;
  }
  const state = worst(entries);
  const hasFailed = state === "refuted" || state === "falsified";
  item.text = `$(${ICONS[state].id}) ${label}${tally(entries)}`;
  item.backgroundColor = hasFailed ? new vscode.ThemeColor("statusBarItem.errorBackground") : undefined;
  item.show();
}
