// The requirements by model, then the obligations of the open files by file and operation.

import * as vscode from "vscode";
import { reveal } from "./jumps";
import { fileName, type Models, type RequirementEntry, titleOf } from "./models";
import { type Entry, groupBy, ICONS, type Proofs, type Stated, tally, worst } from "./proofs";
import type { Model, Range } from "./protocol";

class Item extends vscode.TreeItem {
  children?: () => Item[];
}

/** What a click on a row shows. */
interface Click {
  uri: string;
  range: Range;
  /** The id of an obligation, whose goal opens beside its line. */
  id?: string;
}

export function showTree(proofs: Proofs, models: Models): vscode.Disposable {
  const changed = new vscode.EventEmitter<void>();
  const roots = (): Item[] => [
    ...models.all().map((model) => modelItem(model, models.requirements(model))),
    ...proofs.documents().map((file) => fileItem(file, proofs)),
  ];
  return vscode.Disposable.from(
    changed,
    ...[proofs, models].map(({ onDidChange }) =>
      onDidChange(() => {
        changed.fire();
      }),
    ),
    vscode.commands.registerCommand("balise.revealRow", revealRow),
    vscode.window.createTreeView<Item>("balise.obligations", {
      showCollapseAll: true,
      treeDataProvider: {
        onDidChangeTreeData: changed.event,
        getTreeItem: (item) => item,
        getChildren: (item) => (item === undefined ? roots() : item.children?.()),
      },
    }),
  );
}

async function revealRow({ uri, range: { start }, id }: Click): Promise<void> {
  const selection = new vscode.Range(start.line, start.character, start.line, start.character);
  await reveal(vscode.Uri.parse(uri), { selection }, vscode.ViewColumn.One);
  if (id !== undefined) await vscode.commands.executeCommand("balise.showGoal", { uri, id });
}

function modelItem(model: Model, requirements: RequirementEntry[]): Item {
  const id = JSON.stringify([model.uri, model.name, model.trial]);
  const why = model.message ?? (requirements.length === 0 ? reasonForNoRequirement(model) : undefined);
  const rows = (): Item[] => [...(why === undefined ? [] : [noteItem(why)]), ...requirements.map(requirementItem)];
  const item = group(id, titleOf(model), requirements, rows);
  item.collapsibleState = vscode.TreeItemCollapsibleState.Expanded;
  item.tooltip = [`The model ${titleOf(model)}`, ...model.assumptions].join("\n");
  if (model.state === "refused") {
    item.description = "not checked";
    item.iconPath = ICONS.unknown;
  } else if (requirements.length === 0) {
    item.iconPath = ICONS[model.state === "done" ? "waiting" : model.state];
  }
  return item;
}

function reasonForNoRequirement({ state }: Model): string {
  return state === "done" ? "This model has no requirements." : "This model has not been checked yet.";
}

function requirementItem({ name, kind, state, uri, range }: RequirementEntry): Item {
  const item = new Item(name);
  item.description = `${state}, ${fileName(vscode.Uri.parse(uri))}, line ${range.start.line + 1}`;
  item.tooltip = `${name} (${kind}): ${state}`;
  item.iconPath = ICONS[state];
  item.command = click({ uri, range });
  return item;
}

function fileItem(document: vscode.TextDocument, proofs: Proofs): Item {
  const [{ uri }, entries] = [document, proofs.of(document)];
  const operations = (): Item[] =>
    [...groupBy(entries, (entry) => entry.operation)].map(([name, own]) =>
      group(`${uri.toString()}#${name}`, name, own, () => own.map((entry) => goalItem(uri, entry))),
    );
  const item = group(uri.toString(), fileName(uri), entries, operations);
  item.collapsibleState = vscode.TreeItemCollapsibleState.Expanded;
  return item;
}

function group(id: string, label: string, entries: Stated[], children: () => Item[]): Item {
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
  item.command = click({ uri: uri.toString(), range, id });
  return item;
}

function noteItem(text: string): Item {
  const item = new Item(text);
  item.iconPath = new vscode.ThemeIcon("info");
  return item;
}

function click(target: Click): vscode.Command {
  return { title: "Show", command: "balise.revealRow", arguments: [target] };
}
