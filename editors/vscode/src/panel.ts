// A reusable web view beside the editor. It runs no script, so nothing in a model can either.

import * as vscode from "vscode";

export class Panel implements vscode.Disposable {
  private panel: vscode.WebviewPanel | undefined;

  constructor(
    private readonly type: string,
    private readonly extension: vscode.Uri,
  ) {}

  get isOpen(): boolean {
    return this.panel !== undefined;
  }

  show(title: string, body: string): void {
    const media = vscode.Uri.joinPath(this.extension, "media");
    if (this.panel === undefined) {
      const place = { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true };
      this.panel = vscode.window.createWebviewPanel(this.type, title, place, { localResourceRoots: [media] });
      this.panel.onDidDispose(() => (this.panel = undefined));
    }
    const { webview } = this.panel;
    const style = webview.asWebviewUri(vscode.Uri.joinPath(media, "panel.css")).toString();
    this.panel.title = title;
    webview.html = `<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">
      <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src ${webview.cspSource}">
      <link rel="stylesheet" href="${style}"></head><body>${body}</body></html>`;
    this.panel.reveal(undefined, true);
  }

  dispose(): void {
    this.panel?.dispose();
  }
}

export function escape(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
