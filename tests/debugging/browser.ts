// Opens a page in Chromium, and keeps what a timeline must never cause.

import { chromium, type Page } from "playwright-core";
import { pathToFileURL } from "node:url";
import { command } from "../support/cli.ts";

export interface Browser extends AsyncDisposable {
  page: Page;
  /** Errors, dialogs, and requests for anything but the page. */
  incidents: string[];
  /** Resolves once the timeline is drawn. */
  open(path: string): Promise<void>;
}

export async function startBrowser(deviceScaleFactor: number = 1): Promise<Browser> {
  const executablePath = (await command(["sh", "-c", "command -v chromium"])).stdout.trim();
  const browser = await chromium.launch({ executablePath, args: ["--disable-gpu"] });
  const page = await browser.newPage({ viewport: { width: 1280, height: 760 }, deviceScaleFactor });
  page.setDefaultTimeout(120_000);
  const incidents: string[] = [];
  page.on("pageerror", (error) => incidents.push(error.message));
  page.on("console", (message) => message.type() === "error" && incidents.push(message.text()));
  page.on("dialog", (dialog) => (incidents.push(dialog.message()), dialog.dismiss()));
  page.on("request", (request) => request.isNavigationRequest() || incidents.push(request.url()));
  return {
    page,
    incidents,
    async open(path) {
      await page.goto(pathToFileURL(path).href);
      await page.locator("#usage h2").waitFor();
    },
    [Symbol.asyncDispose]: () => browser.close(),
  };
}
