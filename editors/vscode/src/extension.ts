// Starts the server when a B or HLL file is opened, and connects its views and commands.

import { instance } from "@viz-js/viz";
import * as vscode from "vscode";
import { DidChangeConfigurationNotification, type LanguageClient, ShowDocumentRequest } from "vscode-languageclient/node";
import { createClient, isSource, settings } from "./client";
import { showGutter } from "./gutter";
import { Panel } from "./panel";
import { Proofs } from "./proofs";
import * as protocol from "./protocol";
import { showStatus } from "./status";
import { verificationHtml } from "./trace";
import { showTree } from "./tree";

/** Editor commands that only hand the cursor to a command of the server. */
const FORWARDED = {
  "balise.proveFile": "balise.prove",
  "balise.goalAtCursor": "balise.showGoal",
  "balise.openTranslation": "balise.showTranslation",
  "balise.modelCheck": "balise.verify",
  "balise.cancelAll": "balise.cancel",
};

let client: LanguageClient | undefined;

export async function activate({ subscriptions, extensionUri }: vscode.ExtensionContext): Promise<void> {
  // It outlives each client, so that a restart does not lose what a crashed server wrote.
  const log = vscode.window.createOutputChannel("Balise", { log: true });
  const proofs = new Proofs();
  const traces = new Panel("balise.trace", extensionUri);
  const diagrams = new Panel("balise.diagram", extensionUri);
  let lastVerification: protocol.Verification | undefined;

  const openTrace = (): void => {
    if (lastVerification === undefined) void vscode.window.showInformationMessage("Nothing has been model-checked yet.");
    else traces.show("Model checking", verificationHtml(lastVerification));
  };
  const start = async (): Promise<void> => {
    if (client !== undefined || !vscode.workspace.textDocuments.some(isSource)) return;
    const started = (client = createClient(extensionUri, log));
    started.onNotification(protocol.obligationsChanged, (file) => {
      proofs.update(file);
    });
    started.onNotification(protocol.verified, (verification) => {
      lastVerification = verification;
      const hasTrace = verification.properties.some(({ verdict }) => verdict === "falsified");
      if (traces.isOpen || (verification.isRequested && hasTrace)) openTrace();
    });
    await started.start();
    started.onRequest(ShowDocumentRequest.type, async ({ uri, selection }) => {
      await showBeside(vscode.Uri.parse(uri), started.protocol2CodeConverter.asRange(selection));
      return { success: true };
    });
    await vscode.commands.executeCommand("setContext", "balise.started", true);
  };
  const restart = async (): Promise<void> => {
    await deactivate().catch(() => undefined);
    proofs.clear();
    await start();
  };
  const sendSettings = (): void => {
    void client?.sendNotification(DidChangeConfigurationNotification.type, { settings: { balise: settings() } });
  };

  subscriptions.push(
    log,
    proofs,
    traces,
    diagrams,
    showGutter(proofs, extensionUri),
    showTree(proofs),
    showStatus(proofs),
    ...Object.entries(FORWARDED).map(([own, served]) =>
      vscode.commands.registerCommand(own, () => vscode.commands.executeCommand(served, cursor())),
    ),
    vscode.commands.registerCommand("balise.openTrace", openTrace),
    vscode.commands.registerCommand("balise.openDiagram", () => openDiagram(diagrams)),
    vscode.commands.registerCommand("balise.toggleVersions", toggleVersions),
    vscode.commands.registerCommand("balise.openLog", () => {
      log.show();
    }),
    vscode.commands.registerCommand("balise.restart", restart),
    vscode.workspace.onDidOpenTextDocument(start),
    vscode.workspace.onDidGrantWorkspaceTrust(sendSettings),
    vscode.workspace.onDidChangeConfiguration((change) => {
      if (change.affectsConfiguration("balise.serverPath")) void restart();
      else if (change.affectsConfiguration("balise")) sendSettings();
    }),
  );
  await start();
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

async function showBeside(uri: vscode.Uri, selection: vscode.Range | undefined): Promise<void> {
  const open = vscode.window.visibleTextEditors.find(({ document }) => document.uri.toString() === uri.toString());
  await vscode.window.showTextDocument(uri, { viewColumn: open?.viewColumn ?? vscode.ViewColumn.Beside, selection });
}

async function openDiagram(panel: Panel): Promise<void> {
  const place = cursor();
  const diagram = place && (await client?.sendRequest(protocol.diagram, { uri: place.uri }));
  if (diagram) panel.show(diagram.title, (await instance()).renderString(diagram.dot, { format: "svg_inline" }));
  else void vscode.window.showInformationMessage("This file has no diagram.");
}

async function toggleVersions(): Promise<void> {
  const configuration = vscode.workspace.getConfiguration("balise");
  const isLocal = configuration.inspect("versionHints")?.workspaceValue !== undefined;
  await configuration.update("versionHints", !configuration.get("versionHints"), !isLocal);
}
