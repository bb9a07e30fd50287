// What is known of the project's models and their requirements.

import * as vscode from "vscode";
import type { Shown } from "./proofs";
import type { Model, Requirement } from "./protocol";

export interface RequirementEntry extends Omit<Requirement, "state"> {
  state: Shown;
}

export class Models implements vscode.Disposable {
  private models: Model[] = [];
  /** The files that were edited after the server last spoke of the models. */
  private readonly edited = new Set<string>();
  private readonly emitter = new vscode.EventEmitter<void>();
  readonly onDidChange = this.emitter.event;
  private readonly subscriptions = vscode.Disposable.from(
    this.emitter,
    vscode.workspace.onDidChangeTextDocument(({ document, contentChanges }) => {
      if (contentChanges.length === 0 || this.of(document).length === 0) return;
      this.edited.add(document.uri.toString());
      this.emitter.fire();
    }),
  );

  update(models: Model[]): void {
    this.models = models;
    this.edited.clear();
    this.emitter.fire();
  }

  all(): Model[] {
    return this.models;
  }

  /** The models that a file is part of. */
  of({ uri }: vscode.TextDocument): Model[] {
    return this.models.filter((model) => filesOf(model).includes(uri.toString()));
  }

  /** Whether one of its files was edited after the server last spoke of it. */
  isEdited(model: Model): boolean {
    return filesOf(model).some((file) => this.edited.has(file));
  }

  requirements(model: Model): RequirementEntry[] {
    if (!this.isEdited(model)) return model.requirements;
    return model.requirements.map((requirement) => ({ ...requirement, state: "stale" }));
  }

  /** The requirements that stand in a file, once for each model that has them. */
  requirementsIn(document: vscode.TextDocument): RequirementEntry[] {
    const all = this.models.flatMap((model) => this.requirements(model));
    return all.filter(({ uri }) => normal(uri) === document.uri.toString());
  }

  dispose(): void {
    this.subscriptions.dispose();
  }
}

/** "Main_i", or "Trial: Main_i with environment.hll". */
export function titleOf({ name, trial = [] }: Model): string {
  return trial.length === 0 ? name : `Trial: ${name}`;
}

export function fileName({ path }: vscode.Uri): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

function filesOf({ uri, files, trial = [] }: Model): string[] {
  return [uri, ...files, ...trial].map(normal);
}

/** The server and VS Code escape different characters. */
function normal(uri: string): string {
  return vscode.Uri.parse(uri).toString();
}
