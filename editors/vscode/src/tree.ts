// The obligations of the open files, by file and operation.

import * as vscode from "vscode";
import { type Entry, groupBy, ICONS, type Proofs, tally, worst } from "./proofs";

interface Item extends vscode.TreeItem {
  children?: () => Item[];
}

export function showTree(proofs: Proofs): vscode.Disposable {
  return vscode.window.createTreeView<Item>("balise.obligations", {
    showCollapseAll: true,
    treeDataProvider: {
      onDidChangeTreeData: proofs.onDidChange,
      getTreeItem: (item) => item,
      getChildren: (item) =>
        item === undefined ? proofs.documents().map((file) => fileItem(file.uri, proofs.of(file))) : item.children?.(),
    },
  });
}

function fileItem(uri: vscode.Uri, entries: Entry[]): Item {
  const operations = (): Item[] =>
    [...groupBy(entries, (entry) => entry.operation)].map(([name, own]) =>
      group(`${uri.toString()}#${name}`, name, own, () => own.map((entry) => goalItem(uri, entry))),
    );
  const name = uri.path.slice(uri.path.lastIndexOf("/") + 1);
  return { ...group(uri.toString(), name, entries, operations), collapsibleState: vscode.TreeItemCollapsibleState.Expanded };
}

function group(id: string, label: string, entries: Entry[], children: () => Item[]): Item {
  const collapsibleState = vscode.TreeItemCollapsibleState.Collapsed;
  return { id, label, description: tally(entries), iconPath: ICONS[worst(entries)], collapsibleState, children };
}

function goalItem(uri: vscode.Uri, { id, goal, kind, state, range }: Entry): Item {
  return {
    label: goal,
    description: `${kind}, line ${range.start.line + 1}`,
    tooltip: `${id}: ${state}`,
    iconPath: ICONS[state],
    command: { title: "Show the goal", command: "balise.showGoal", arguments: [{ uri: uri.toString(), id }] },
  };
}
