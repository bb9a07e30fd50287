// Finds the server and connects to it.

import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import * as vscode from "vscode";
import { LanguageClient } from "vscode-languageclient/node";
import type { Jumps } from "./jumps";

// Files are chosen by name, not by language, since another extension may have claimed `.mch`.
const EXTENSIONS = ["mch", "ref", "imp", "sys", "def", "hll", "eventb", "astd"];

// A buffer that has no name yet has only its language.
const LANGUAGES = ["b", "hll", "eventb", "astd"];

export function isSource({ uri, languageId }: vscode.TextDocument): boolean {
  if (uri.scheme === "untitled") return LANGUAGES.includes(languageId);
  return uri.scheme === "file" && EXTENSIONS.some((extension) => uri.path.toLowerCase().endsWith(`.${extension}`));
}

/** Whether the workspace has work for the server. Other tools use `.ref`, `.imp` and `.sys` too, so those are read. */
export async function hasSources(): Promise<boolean> {
  const find = (pattern: string, most: number): Thenable<vscode.Uri[]> => vscode.workspace.findFiles(pattern, undefined, most);
  if ((await find(filesEndingIn(["mch", "hll", "eventb", "astd"]), 1)).length > 0) return true;
  if ((await find("**/balise.toml", 1)).length > 0) return true;
  for (const { fsPath } of await find(filesEndingIn(["ref", "imp", "sys"]), 20)) {
    const text = await readFile(fsPath, "latin1").catch(() => "");
    if (/^\s*(REFINEMENT|IMPLEMENTATION|SYSTEM)\s/m.test(text)) return true;
  }
  return false;
}

function filesEndingIn(endings: string[]): string {
  return `**/*.{${endings.flatMap((ending) => [ending, ending.toUpperCase()]).join(",")}}`;
}

export function createClient(extension: vscode.Uri, log: vscode.LogOutputChannel, jumps: Jumps): LanguageClient {
  return new LanguageClient(
    "balise",
    "Balise",
    { command: serverPath(extension), args: ["lsp"] },
    {
      documentSelector: [
        { scheme: "file", pattern: filesEndingIn(EXTENSIONS) },
        ...LANGUAGES.map((language) => ({ scheme: "untitled", language })),
      ],
      initializationOptions: settings,
      middleware: {
        workspace: { configuration: ({ items }) => items.map(settings) },
        // The server's own view of a trace is a text.
        executeCommand: (command, targets: unknown[], next): unknown =>
          command === "balise.showTrace" ? vscode.commands.executeCommand("balise.openTrace", ...targets) : next(command, targets),
        provideDefinition: async (document, position, token, next) => {
          const answer = await next(document, position, token);
          jumps.expect(document, answer);
          return answer;
        },
      },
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
