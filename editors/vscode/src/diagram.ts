// The diagram of one file, which is drawn again after each edit.

import { instance } from "@viz-js/viz";
import * as vscode from "vscode";
import { isSource } from "./client";
import { fileName } from "./models";
import { escape, Panel } from "./panel";
import type { Diagram } from "./protocol";

/** The milliseconds without an edit after which the diagram is asked for again. */
const PAUSE = 400;

export class Diagrams implements vscode.Disposable {
  private readonly panel: Panel;
  private readonly subscriptions: vscode.Disposable;
  private shown: vscode.Uri | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    extension: vscode.Uri,
    private readonly ask: (uri: vscode.Uri) => Promise<Diagram | null | undefined>,
  ) {
    this.panel = new Panel("balise.diagram", extension);
    const watcher = vscode.workspace.createFileSystemWatcher("**/*");
    const follow = (): void => {
      clearTimeout(this.timer);
      if (this.panel.isOpen) this.timer = setTimeout(() => void this.refresh(), PAUSE);
    };
    this.subscriptions = vscode.Disposable.from(
      this.panel,
      watcher,
      ...[watcher.onDidCreate, watcher.onDidChange, watcher.onDidDelete].map((event) => event(follow)),
      vscode.workspace.onDidCloseTextDocument(follow),
      vscode.workspace.onDidChangeTextDocument(({ document }) => {
        if (isSource(document)) follow();
      }),
    );
  }

  async open(uri: vscode.Uri | undefined): Promise<void> {
    const diagram = uri && (await this.ask(uri));
    if (!diagram) {
      void vscode.window.showInformationMessage("This file has no diagram.");
      return;
    }
    this.shown = uri;
    this.panel.show(titleOf(uri), await html(uri, diagram));
  }

  private async refresh(): Promise<void> {
    const [shown, timer] = [this.shown, this.timer];
    if (shown === undefined) return;
    const name = escape(fileName(shown));
    const body = await this.ask(shown)
      .then((diagram) => (diagram ? html(shown, diagram) : `<p>${name} has no diagram now. It may have an error.</p>`))
      .catch(() => `<p>The diagram of ${name} is out of date. Run "Show the Diagram" again.</p>`);
    const isOvertaken = shown !== this.shown || timer !== this.timer;
    if (!isOvertaken) this.panel.update(titleOf(shown), body);
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.subscriptions.dispose();
  }
}

function titleOf(uri: vscode.Uri): string {
  return `Diagram of ${fileName(uri)}`;
}

async function html(uri: vscode.Uri, { title, dot }: Diagram): Promise<string> {
  const picture = (await instance()).renderString(dot, { format: "svg_inline" });
  return `<h2>${escape(title)} (${escape(fileName(uri))})</h2>${picture}`;
}
