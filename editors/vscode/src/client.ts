// Finds the server and connects to it.

import { existsSync } from "node:fs";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import * as vscode from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

// Files are chosen by name, not by language, since another extension may have claimed `.mch`.
const EXTENSIONS = ["mch", "ref", "imp", "sys", "def", "hll", "eventb", "astd"];

export function isSource({ uri }: vscode.TextDocument): boolean {
  return uri.scheme === "file" && EXTENSIONS.some((extension) => uri.path.toLowerCase().endsWith(`.${extension}`));
}

export function createClient(extension: vscode.Uri, log: vscode.LogOutputChannel): LanguageClient {
  const endings = EXTENSIONS.flatMap((ending) => [ending, ending.toUpperCase()]).join(",");
  return new LanguageClient(
    "balise",
    "Balise",
    { command: serverPath(extension), args: ["lsp"] },
    {
      documentSelector: [{ scheme: "file", pattern: `**/*.{${endings}}` }],
      initializationOptions: settings,
      middleware: { workspace: { configuration: ({ items }) => items.map(settings) } },
      outputChannel: log,
      stdioOptions: { stdout: copyLines, stderr: copyLines },
    },
  );
}

/** Proving can keep the machine busy, so an untrusted workspace does not get to start it. */
export function settings(): object {
  const chosen = JSON.parse(JSON.stringify(vscode.workspace.getConfiguration("balise"))) as object;
  return { ...chosen, showsTraces: true, ...(vscode.workspace.isTrusted ? {} : { proveOn: "demand" }) };
}

/** The server's lines name their own levels. By default the client would call each of them an error. */
function copyLines(input: Readable, log: vscode.LogOutputChannel): void {
  createInterface({ input }).on("line", (line) => {
    log.appendLine(line);
  });
}

function serverPath(extension: vscode.Uri): string {
  const chosen = vscode.workspace.getConfiguration("balise").get<string>("serverPath", "");
  if (chosen !== "") return chosen;
  const bundled = vscode.Uri.joinPath(extension, "bin", process.platform === "win32" ? "balise.exe" : "balise").fsPath;
  return existsSync(bundled) ? bundled : "balise";
}
