// What is known of the obligations of each open file. The gutter, the tree and the status item are views of it.

import * as vscode from "vscode";
import type { Obligation, Obligations, Requirement, State } from "./protocol";

/** `stale`: the text has changed since. */
export type Shown = State | Requirement["state"] | "stale";

const WORST_FIRST: Shown[] = [
  "refuted",
  "falsified",
  "unknown",
  "indeterminate",
  "running",
  "queued",
  "stale",
  "waiting",
  "proved",
  "valid",
];

/** An obligation or a requirement. */
export interface Stated {
  state: Shown;
}

export interface Entry extends Omit<Obligation, "state"> {
  state: Shown;
}

export class Proofs implements vscode.Disposable {
  private readonly files = new Map<string, Obligations>();
  private readonly emitter = new vscode.EventEmitter<void>();
  readonly onDidChange = this.emitter.event;
  private readonly subscriptions = vscode.Disposable.from(
    this.emitter,
    vscode.workspace.onDidChangeTextDocument(({ document, contentChanges }) => {
      if (contentChanges.length > 0 && this.files.has(document.uri.toString())) this.emitter.fire();
    }),
    vscode.workspace.onDidCloseTextDocument(({ uri }) => {
      if (this.files.delete(uri.toString())) this.emitter.fire();
    }),
  );

  update(file: Obligations): void {
    this.files.set(vscode.Uri.parse(file.uri).toString(), file);
    this.emitter.fire();
  }

  clear(): void {
    this.files.clear();
    this.emitter.fire();
  }

  documents(): vscode.TextDocument[] {
    return vscode.workspace.textDocuments.filter((document) => this.of(document).length > 0);
  }

  of(document: vscode.TextDocument): Entry[] {
    const file = this.files.get(document.uri.toString());
    if (file === undefined) return [];
    const shown = ({ state, isQueued = false }: Obligation): Shown => {
      if (file.version !== document.version) return "stale";
      return isQueued ? "queued" : state;
    };
    return file.obligations.map((obligation) => ({ ...obligation, state: shown(obligation) }));
  }

  dispose(): void {
    this.subscriptions.dispose();
  }
}

export function worst(entries: Stated[]): Shown {
  return WORST_FIRST.find((state) => entries.some((entry) => entry.state === state)) ?? "proved";
}

/** "1 refuted, 12 proved". */
export function tally(entries: Stated[]): string {
  return WORST_FIRST.map((state) => ({ state, count: entries.filter((entry) => entry.state === state).length }))
    .filter(({ count }) => count > 0)
    .map(({ state, count }) => `${count} ${state}`)
    .join(", ");
}

export function groupBy<Key, Value>(entries: Value[], key: (entry: Value) => Key): Map<Key, Value[]> {
  const groups = new Map<Key, Value[]>();
  for (const entry of entries) {
    const group = groups.get(key(entry));
    if (group === undefined) groups.set(key(entry), [entry]);
    else group.push(entry);
  }
  return groups;
}

const HOLDS = new vscode.ThemeIcon("check", new vscode.ThemeColor("testing.iconPassed"));
const FAILS = new vscode.ThemeIcon("error", new vscode.ThemeColor("testing.iconFailed"));
const UNDECIDED = new vscode.ThemeIcon("warning", new vscode.ThemeColor("editorWarning.foreground"));

export const ICONS: Record<Shown, vscode.ThemeIcon> = {
  proved: HOLDS,
  valid: HOLDS,
  refuted: FAILS,
  falsified: FAILS,
  unknown: UNDECIDED,
  indeterminate: UNDECIDED,
  queued: new vscode.ThemeIcon("ellipsis"),
  running: new vscode.ThemeIcon("loading~spin"),
  waiting: new vscode.ThemeIcon("circle-outline"),
  stale: new vscode.ThemeIcon("history"),
};
