// Shows places in the editor that already has their file, so that B and HLL stay side by side.

import * as vscode from "vscode";

/** Shows a place where its file is open, or else in the column `otherwise`. */
export function reveal(
  uri: vscode.Uri,
  options: vscode.TextDocumentShowOptions,
  otherwise: vscode.ViewColumn,
): Thenable<vscode.TextEditor> {
  const tabs = tabsOf(uri);
  const tab = tabs.find(({ isActive, group }) => isActive && group.isActive) ?? tabs.find(({ isActive }) => isActive) ?? tabs[0];
  return vscode.window.showTextDocument(uri, { ...options, viewColumn: tab?.group.viewColumn ?? otherwise });
}

/**
 * VS Code opens a definition in the active group, even if another group has its file. An extension is not told
 * whether a request is for a jump or only for a preview. So this waits for the jump, and then moves it.
 */
export class Jumps implements vscode.Disposable {
  private expected: { target: vscode.Location; from: vscode.ViewColumn } | undefined;
  private readonly subscription = vscode.window.onDidChangeActiveTextEditor((editor) => {
    if (editor !== undefined) void this.arrive(editor);
  });

  /** Takes the answer to a request for a definition. */
  expect(source: vscode.TextDocument, answer: vscode.Definition | vscode.LocationLink[] | null | undefined): void {
    this.expected = undefined;
    const [only, ...others] = [answer ?? []].flat();
    if (only === undefined || others.length > 0) return;
    const target = "uri" in only ? only : new vscode.Location(only.targetUri, only.targetSelectionRange ?? only.targetRange);
    const from = vscode.window.tabGroups.activeTabGroup.viewColumn;
    const columns = tabsOf(target.uri).map(({ group }) => group.viewColumn);
    const crosses = isHll(source.uri) !== isHll(target.uri);
    if (crosses && columns.length > 0 && !columns.includes(from)) this.expected = { target, from };
  }

  private async arrive({ document, viewColumn }: vscode.TextEditor): Promise<void> {
    const { target, from } = this.expected ?? {};
    this.expected = undefined;
    if (target?.uri.toString() !== document.uri.toString() || viewColumn !== from) return;
    const tabs = tabsOf(target.uri);
    const open = tabs.find(({ group }) => group.viewColumn !== from);
    if (open === undefined) return;
    const selection = new vscode.Range(target.range.start, target.range.start);
    const column = open.group.viewColumn;
    await vscode.window.tabGroups.close(tabs.filter(({ group }) => group.viewColumn === from), true);
    await vscode.window.showTextDocument(document, { viewColumn: column, selection });
  }

  dispose(): void {
    this.subscription.dispose();
  }
}

function tabsOf(uri: vscode.Uri): vscode.Tab[] {
  const tabs = vscode.window.tabGroups.all.flatMap((group) => group.tabs);
  return tabs.filter(({ input }) => input instanceof vscode.TabInputText && input.uri.toString() === uri.toString());
}

function isHll({ path }: vscode.Uri): boolean {
  return path.toLowerCase().endsWith(".hll");
}
