// The trace panel. It follows one model, and has the server show the chosen cycle in the B source.

import * as vscode from "vscode";
import { reveal } from "./jumps";
import { fileName, type Models, titleOf } from "./models";
import { Panel } from "./panel";
import type { Model, Verification } from "./protocol";
import { headingHtml, NO_MODEL, outdatedHtml, verdictsHtml } from "./traceHtml";

/** What `media/trace.js` sends. A property is an index among those of the model. */
type Message = { kind: "cycle"; property: number; cycle: number } | { kind: "model"; name: string } | { kind: "source" };

/** What the panel is asked to show. */
export interface Subject {
  model?: string;
  property?: string;
}

export class Traces implements vscode.Disposable {
  private readonly panel: Panel;
  private readonly subscription: vscode.Disposable;
  private subject: Subject = {};
  /** The file that has most of the values of the chosen cycle. */
  private source: vscode.Uri | undefined;
  /** Counts the choices of a cycle, so that a late answer is known as such. */
  private choices = 0;

  constructor(
    extension: vscode.Uri,
    private readonly models: Models,
  ) {
    this.panel = new Panel("balise.trace", extension, {
      file: "trace.js",
      onMessage: (message) => {
        this.receive(message as Message);
      },
      onClose: () => void this.showCycle({}),
    });
    this.subscription = models.onDidChange(() => {
      if (this.panel.isOpen) this.panel.update(...this.page());
    });
  }

  /** Without a model, it takes one of the active file, and prefers one that has a trace. */
  open(subject: Subject = {}): void {
    const document = vscode.window.activeTextEditor?.document;
    const own = document === undefined ? [] : this.models.of(document);
    const candidates = own.length > 0 ? own : this.models.all();
    const last = candidates.filter(({ name }) => name === this.subject.model);
    const fallback = [...last, ...candidates].find(hasTrace) ?? last[0] ?? candidates[0];
    this.subject = { model: subject.model ?? fallback?.name, property: subject.property };
    this.panel.show(...this.page());
  }

  /** A check that the user asked for opens the panel if it has found a trace. */
  announce(verification: Verification): void {
    if (verification.isRequested && (this.panel.isOpen || hasTrace(verification))) this.open({ model: verification.model });
  }

  dispose(): void {
    this.subscription.dispose();
    this.panel.dispose();
  }

  private model(): Model | undefined {
    const all = this.models.all();
    return all.find(({ name }) => name === this.subject.model) ?? all.find(hasTrace) ?? all[0];
  }

  private page(): [title: string, body: string] {
    const model = this.model();
    if (model === undefined) return ["Model checking", NO_MODEL];
    const body = this.models.isEdited(model) ? outdatedHtml() : verdictsHtml(model, this.subject.property);
    return [`Model checking: ${titleOf(model)}`, headingHtml(model, this.models.all()) + body];
  }

  private receive(message: Message): void {
    if (message.kind === "model") {
      void this.showCycle({});
      this.open({ model: message.name });
    } else if (message.kind === "source") {
      if (this.source !== undefined) void reveal(this.source, {}, vscode.ViewColumn.One);
    } else {
      const property = this.model()?.properties[message.property];
      if (property === undefined) return;
      void this.showCycle({ property: property.name, position: { line: property.line - 1, character: 0 }, cycle: message.cycle });
    }
  }

  /** Without a cycle, it clears the values. */
  private async showCycle(choice: { property?: string; position?: object; cycle?: number }): Promise<void> {
    const model = this.model();
    if (model === undefined) return;
    const number = ++this.choices;
    const target = { uri: model.uri, model: model.name, ...choice };
    const shown = await Promise.resolve(vscode.commands.executeCommand<{ uri: string } | null>("balise.showCycle", target)).catch(() => null);
    if (number !== this.choices) return;
    this.source = shown ? vscode.Uri.parse(shown.uri) : undefined;
    this.panel.post({ source: this.source ? `See cycle ${choice.cycle ?? 0} in ${fileName(this.source)}` : "" });
  }
}

function hasTrace({ properties }: Model | Verification): boolean {
  return properties.some(({ verdict }) => verdict === "falsified");
}
