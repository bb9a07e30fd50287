// A reusable web view beside the editor. It runs no script but its own file, so nothing in a model can run either.

import { randomUUID } from "node:crypto";
import * as vscode from "vscode";

export interface Script {
  /** The name of a file in `media`. */
  file: string;
  onMessage(message: unknown): void;
  onClose(): void;
}

export class Panel implements vscode.Disposable {
  private panel: vscode.WebviewPanel | undefined;
  private body: string | undefined;

  constructor(
    private readonly type: string,
    private readonly extension: vscode.Uri,
    private readonly script?: Script,
  ) {}

  get isOpen(): boolean {
    return this.panel !== undefined;
  }

  /** Opens the panel, or brings it to the front. */
  show(title: string, body: string): void {
    if (this.panel === undefined) {
      const place = { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true };
      const hasScript = this.script !== undefined;
      const options = { localResourceRoots: [this.media()], enableScripts: hasScript, retainContextWhenHidden: hasScript };
      this.panel = vscode.window.createWebviewPanel(this.type, title, place, { ...options, enableForms: false });
      this.panel.webview.onDidReceiveMessage((message) => this.script?.onMessage(message));
      this.panel.onDidDispose(() => {
        this.panel = this.body = undefined;
        this.script?.onClose();
      });
    }
    this.update(title, body);
    this.panel.reveal(undefined, true);
  }

  /** Changes what an open panel shows, and leaves it where it is. */
  update(title: string, body: string): void {
    if (this.panel === undefined) return;
    this.panel.title = title;
    if (body === this.body) return;
    this.body = body;
    const { webview } = this.panel;
    const address = (file: string): string => escape(webview.asWebviewUri(vscode.Uri.joinPath(this.media(), file)).toString());
    const nonce = randomUUID();
    const policy = `default-src 'none'; style-src ${webview.cspSource}${this.script ? `; script-src 'nonce-${nonce}'` : ""}`;
    const script = this.script ? `<script nonce="${nonce}" src="${address(this.script.file)}"></script>` : "";
    webview.html = `<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">
      <meta http-equiv="Content-Security-Policy" content="${policy}">
      <link rel="stylesheet" href="${address("panel.css")}"></head><body>${body}${script}</body></html>`;
  }

  /** Sends a message to the script. */
  post(message: object): void {
    void this.panel?.webview.postMessage(message);
  }

  dispose(): void {
    this.panel?.dispose();
  }

  private media(): vscode.Uri {
    return vscode.Uri.joinPath(this.extension, "media");
  }
}

export function escape(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
