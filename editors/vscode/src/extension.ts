// Starts the server when the workspace or an editor has B or HLL, and connects its views and commands.

import * as vscode from "vscode";
import { DidChangeConfigurationNotification, type LanguageClient, ShowDocumentRequest } from "vscode-languageclient/node";
import { createClient, hasSources, isSource, settings } from "./client";
import { Diagrams } from "./diagram";
import { foldGoals } from "./goals";
import { showGutter } from "./gutter";
import { Jumps, reveal } from "./jumps";
import { Models } from "./models";
import { Proofs } from "./proofs";
import * as protocol from "./protocol";
import { showStatus } from "./status";
import { type Subject, Traces } from "./trace";
import { showTree } from "./tree";

/** Editor commands that only hand the cursor to a command of the server. */
const FORWARDED = {
  "balise.proveFile": "balise.prove",
  "balise.goalAtCursor": "balise.showGoal",
  "balise.openTranslation": "balise.showTranslation",
  "balise.modelCheck": "balise.verify",
  "balise.tryFile": "balise.tryConstraints",
  "balise.cancelAll": "balise.cancel",
};

let client: LanguageClient | undefined;

export async function activate({ subscriptions, extensionUri }: vscode.ExtensionContext): Promise<void> {
  // It outlives each client, so that a restart does not lose what a crashed server wrote.
  const log = vscode.window.createOutputChannel("Balise", { log: true });
  const proofs = new Proofs();
  const models = new Models();
  const jumps = new Jumps();
  const traces = new Traces(extensionUri, models);
  const diagrams = new Diagrams(extensionUri, async (uri) => client?.sendRequest(protocol.diagram, { uri: uri.toString() }));

  const start = async (): Promise<void> => {
    if (client !== undefined) return;
    const started = (client = createClient(extensionUri, log, jumps));
    started.onNotification(protocol.obligationsChanged, (file) => {
      proofs.update(file);
    });
    started.onNotification(protocol.modelsChanged, (changed) => {
      models.update(changed.models);
    });
    started.onNotification(protocol.verified, (verification) => {
      traces.announce(verification);
    });
    await started.start();
    started.onRequest(ShowDocumentRequest.type, async ({ uri, selection }) => {
      const options = { selection: started.protocol2CodeConverter.asRange(selection) };
      await reveal(vscode.Uri.parse(uri), options, vscode.ViewColumn.Beside);
      return { success: true };
    });
    await vscode.commands.executeCommand("setContext", "balise.started", true);
  };
  const startIfNeeded = async (): Promise<void> => {
    if (client === undefined && (vscode.workspace.textDocuments.some(isSource) || (await hasSources()))) await start();
  };
  const restart = async (): Promise<void> => {
    await deactivate().catch(() => undefined);
    proofs.clear();
    models.update([]);
    await startIfNeeded();
  };
  const sendSettings = (): void => {
    void client?.sendNotification(DidChangeConfigurationNotification.type, { settings: { balise: settings() } });
  };

  subscriptions.push(
    log,
    proofs,
    models,
    jumps,
    traces,
    diagrams,
    foldGoals(),
    showGutter(proofs, models, extensionUri),
    showTree(proofs, models),
    showStatus(proofs, models),
    ...Object.entries(FORWARDED).map(([own, served]) =>
      vscode.commands.registerCommand(own, () => vscode.commands.executeCommand(served, cursor())),
    ),
    vscode.commands.registerCommand("balise.openTrace", (subject?: Subject) => {
      traces.open(subject);
    }),
    vscode.commands.registerCommand("balise.openDiagram", () => diagrams.open(vscode.window.activeTextEditor?.document.uri)),
    vscode.commands.registerCommand("balise.toggleVersions", toggleVersions),
    vscode.commands.registerCommand("balise.openLog", () => {
      log.show();
    }),
    vscode.commands.registerCommand("balise.restart", restart),
    vscode.workspace.onDidOpenTextDocument((document) => isSource(document) && start()),
    vscode.workspace.onDidChangeWorkspaceFolders(startIfNeeded),
    vscode.workspace.onDidGrantWorkspaceTrust(sendSettings),
    vscode.workspace.onDidChangeConfiguration((change) => {
      if (change.affectsConfiguration("balise.serverPath")) void restart();
      else if (change.affectsConfiguration("balise")) sendSettings();
    }),
  );
  await startIfNeeded();
}

export async function deactivate(): Promise<void> {
  const stopping = client;
  client = undefined;
  await stopping?.dispose();
}

function cursor(): { uri: string; position: { line: number; character: number } } | undefined {
  const editor = vscode.window.activeTextEditor;
  if (editor === undefined) return undefined;
  const { line, character } = editor.selection.active;
  return { uri: editor.document.uri.toString(), position: { line, character } };
}

async function toggleVersions(): Promise<void> {
  const configuration = vscode.workspace.getConfiguration("balise");
  const isLocal = configuration.inspect("versionHints")?.workspaceValue !== undefined;
  await configuration.update("versionHints", !configuration.get("versionHints"), !isLocal);
}
