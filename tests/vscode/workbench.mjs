// Starts real VS Code (code-server, on loopback) with the built extension, and opens it in headless Chromium.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { createRequire } from "node:module";
import net from "node:net";
import os from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const tools = process.env.BALISE_NODE_TOOLS;
const { chromium } = createRequire(path.join(tools, "package.json"))("playwright-core");
const entry = path.join(tools, "node_modules/code-server/out/node/entry.js");

/** The seconds that one step may take. */
const PATIENCE = Number(process.env.BALISE_PATIENCE ?? 90);

const SETTINGS = {
  "balise.timeout": 60,
  "chat.disableAIFeatures": true,
  "editor.fontSize": 15,
  "editor.minimap.enabled": false,
  "editor.stickyScroll.enabled": false,
  "extensions.autoCheckUpdates": false,
  "files.autoSave": "off",
  "git.enabled": false,
  "workbench.colorTheme": "Default Dark Modern",
  "workbench.secondarySideBar.defaultVisibility": "hidden",
  "workbench.startupEditor": "none",
};

/** `fill` gets the empty project folder. `settings` are added to the user's. */
export async function launch(fill, settings = {}, { isTrusted = true } = {}) {
  const home = fs.mkdtempSync(path.join(os.tmpdir(), "balise-vscode-"));
  const project = path.join(home, "trpl");
  fs.mkdirSync(path.join(home, "data/User"), { recursive: true });
  fs.writeFileSync(path.join(home, "data/User/settings.json"), JSON.stringify({ ...SETTINGS, ...settings }));
  fs.writeFileSync(path.join(home, "config.yaml"), "auth: none\n");
  fill(project);

  // Without a gallery nothing is looked up outside. Without the tools on PATH, only the package can supply them.
  const env = { HOME: home, TMPDIR: home, PATH: "/usr/bin:/bin", EXTENSIONS_GALLERY: "{}" };
  const folders = ["--user-data-dir", "data", "--extensions-dir", "extensions", "--config", "config.yaml"];
  execFileSync(process.execPath, [entry, ...folders, "--install-extension", process.env.BALISE_VSIX], { cwd: home, env });
  const address = `127.0.0.1:${await freePort()}`;
  const flags = ["--bind-addr", address, "--disable-telemetry", "--disable-update-check"];
  if (isTrusted) flags.push("--disable-workspace-trust");
  const server = spawn(process.execPath, [entry, ...folders, ...flags], { cwd: home, env, detached: true });
  const stopServer = () => server.exitCode === null && process.kill(-server.pid, "SIGKILL");
  process.once("exit", stopServer);
  await new Promise((resolve, reject) => {
    server.stdout.on("data", (text) => String(text).includes("HTTP server listening") && resolve());
    server.stderr.resume();
    server.once("exit", () => reject(new Error("code-server ended")));
  });

  const executablePath = execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim();
  const args = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
  const browser = await chromium.launch({ executablePath, args });
  const page = await browser.newPage({ viewport: { width: 1400, height: 860 } });
  page.setDefaultTimeout(PATIENCE * 1000);
  const close = async () => {
    await browser.close();
    const ended = once(server, "exit");
    process.off("exit", stopServer);
    stopServer();
    await ended;
    fs.rmSync(home, { recursive: true, force: true, maxRetries: 5 });
  };
  try {
    await page.goto(`http://${address}/?folder=${encodeURIComponent(project)}`);
    await page.locator(".explorer-folders-view .monaco-list-row").first().waitFor();
  } catch (error) {
    await close();
    throw error;
  }
  return new Workbench(page, project, close);
}

class Workbench {
  constructor(page, project, close) {
    Object.assign(this, { page, project, close });
  }

  /** Types into the quick input, and takes the entry with this label. The list does not grow while it is open. */
  async choose(typed, shown) {
    const entry = this.page.locator(".quick-input-list .label-name").getByText(shown, { exact: true }).first();
    await this.retry(async (timeout) => {
      await this.page.keyboard.press("F1");
      await this.page.locator(".quick-input-box input").fill(typed, { timeout });
      await entry.waitFor({ timeout });
      await entry.click({ timeout: timeout * 2 });
    });
    await this.page.locator(".quick-input-widget").waitFor({ state: "hidden" });
  }

  /** Tries something that opens a widget, with a few seconds for each try. */
  async retry(attempt) {
    for (let tries = 1; ; tries += 1) {
      try {
        return await attempt(5000);
      } catch (error) {
        if (tries * 5 >= PATIENCE) throw error;
        await this.page.keyboard.press("Escape");
      }
    }
  }

  command(title) {
    return this.choose(`>${title}`, title);
  }

  /** Takes a path from the project's folder: a whole path is found without a search. */
  async open(file) {
    const name = path.basename(file);
    await this.choose(path.join(this.project, file), name);
    await this.see(".editor-group-container.active .tab.active", name);
  }

  goTo(line, column) {
    return this.choose(`:${line}:${column}`, new RegExp(`line ${line}`, "i"));
  }

  /** Waits for a visible element with this text, and gives all its text. */
  async see(selector, text) {
    const element = this.page.locator(selector, { hasText: text }).filter({ visible: true }).first();
    await element.waitFor();
    return (await element.innerText()).replaceAll("\u00a0", " ");
  }

  /** Clicks the first visible element that has `text` and lacks `without`, and gives all its text. */
  async click(selector, text, without) {
    const element = this.page.locator(selector, { hasText: text, hasNotText: without }).filter({ visible: true }).first();
    const all = await element.innerText();
    await element.click();
    return all;
  }

  /** Waits until the cursor is on this line. */
  atLine(line) {
    return this.see("[id='status.editor.selection']", `Ln ${line},`);
  }

  /** Writes a file of the project, as another program would. */
  write(file, text) {
    fs.mkdirSync(path.dirname(path.join(this.project, file)), { recursive: true });
    fs.writeFileSync(path.join(this.project, file), text);
  }

  async replaceRestOfLine(line, column, text) {
    await this.goTo(line, column);
    await this.page.keyboard.press("Shift+End");
    await (text === "" ? this.page.keyboard.press("Delete") : this.page.keyboard.insertText(text));
    await this.page.keyboard.press("Escape");
  }

  /** Applies the quick fix at the cursor that has this text. */
  async quickFix(text) {
    await this.command("Quick Fix...");
    await this.see(".action-widget .monaco-list-row.action", text);
    // The menu ignores the mouse until that has moved, so the keys are surer.
    const focused = this.page.locator(".action-widget .monaco-list-row.focused", { hasText: text });
    const rows = await this.page.locator(".action-widget .monaco-list-row").count();
    for (let row = 0; row < rows && (await focused.count()) === 0; row += 1) await this.page.keyboard.press("ArrowDown");
    await this.page.keyboard.press("Enter");
  }

  async rename(name) {
    await this.command("Rename Symbol");
    await this.page.locator(".rename-box input").fill(name);
    await this.page.keyboard.press("Enter");
  }

  /** Waits until the gutter has `count` marks with this picture of the extension's. */
  marks(name, count) {
    const areShown = ([picture, wanted]) => {
      const marks = [...globalThis.document.querySelectorAll(".glyph-margin-widgets > *")];
      return marks.filter((mark) => globalThis.getComputedStyle(mark).backgroundImage.includes(picture)).length === wanted;
    };
    return this.page.waitForFunction(areShown, [`${name}.svg`, count], { polling: 200 });
  }

  /** Asks until the hover has this text, and gives all its text. The server may not yet know of files just written. */
  async hover(text) {
    const element = this.page.locator(".monaco-hover", { hasText: text }).filter({ visible: true }).first();
    await this.retry(async (timeout) => {
      await this.command("Show or Focus Hover");
      await element.waitFor({ timeout });
    });
    return this.see(".monaco-hover", text);
  }

  /** The page inside the web view last opened. */
  get webview() {
    return this.page.locator("iframe.webview").last().contentFrame().locator("#active-frame").contentFrame();
  }

  async screenshot(name) {
    await sleep(700);
    await this.page.screenshot({ path: path.join(path.dirname(process.env.BALISE_VSIX), `${name}.png`) });
  }
}

async function freePort() {
  const probe = net.createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  return port;
}
