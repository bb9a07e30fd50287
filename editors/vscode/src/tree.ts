// The obligations of the open files, by file and operation.

import * as vscode from "vscode";
import { type Entry, groupBy, ICONS, type Proofs, tally, worst } from "./proofs";

class Item extends vscode.TreeItem {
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
  const item = group(uri.toString(), name, entries, operations);
  item.collapsibleState = vscode.TreeItemCollapsibleState.Expanded;
  return item;
}

function group(id: string, label: string, entries: Entry[], children: () => Item[]): Item {
  const item = new Item(label, vscode.TreeItemCollapsibleState.Collapsed);
  item.id = id;
  item.description = tally(entries);
  item.iconPath = ICONS[worst(entries)];
  item.children = children;
  return item;
}

function goalItem(uri: vscode.Uri, { id, goal, kind, state, range, isVacuous }: Entry): Item {
  const item = new Item(goal);
  item.description = `${kind}, line ${range.start.line + 1}${isVacuous ? ", vacuous" : ""}`;
  item.tooltip = `${id}: ${state}`;
  item.iconPath = ICONS[state];
  item.command = { title: "Show the goal", command: "balise.showGoal", arguments: [{ uri: uri.toString(), id }] };
  return item;
}
