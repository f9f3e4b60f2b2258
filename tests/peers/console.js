// Uses the console in Chromium. The arguments are a scenario and the console's URL.
// With SCREENSHOTS naming a folder, the scenario `shop` also saves each page there.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createServer } from "node:http";
import { chromium } from "playwright-core";

const [scenario, url] = process.argv.slice(2);
const executablePath = process.env.CHROMIUM ?? execFileSync("which", ["chromium"]).toString().trim();
const browser = await chromium.launch({ executablePath });
const page = await browser.newPage({ viewport: { width: 1280, height: 760 } });
const complaints = [];
page.on("pageerror", (error) => complaints.push(error.message));
page.on("console", (message) => message.text().includes("Content Security") && complaints.push(message.text()));
page.on("request", (request) => request.url().startsWith("http://127.0.0.1:") || complaints.push(request.url()));

const sees = (text) => page.getByText(text).filter({ visible: true }).first().waitFor();
const bean = (name) => page.goto(`${url}#/beans/${encodeURIComponent(name)}`);

async function tabTo(label) {
  for (let presses = 0; presses < 40; presses++) {
    await page.keyboard.press("Tab");
    const focused = await page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent);
    if (focused === label) return;
  }
  assert.fail(`the keyboard does not reach ${label}`);
}

async function enter(text) {
  await page.keyboard.type(text);
  await page.keyboard.press("Enter");
}

const scenarios = {
  async keyboard() {
    await page.goto(url);
    await sees("Container");
    await page.keyboard.type("/evictold");
    assert.deepEqual(await page.locator(".tree a:visible").allTextContents(), ["Cache › prices"]);
    await tabTo("Cache › prices");
    await page.keyboard.press("Enter");
    await page.waitForURL(/Cache/);
    await page.locator(".chart .line[d]").first().waitFor({ state: "attached" });

    await tabTo("Edit MaxSize");
    await page.keyboard.press("Enter");
    await enter("-1");
    await sees("a size cannot be negative");
    await page.keyboard.press("Control+A");
    await enter("7654");
    await page.locator("dd .value", { hasText: "7654" }).waitFor();

    await tabTo("Run evictOlder");
    await page.keyboard.press("Shift+Tab");
    await enter("770");
    await page.locator("output", { hasText: "77" }).waitFor();
  },

  async markup() {
    const markup = "<img src=x onerror=alert(1)>";
    await page.goto(url);
    await sees(markup);
    await bean("shop:type=Cache,name=prices");
    await page.getByLabel("Edit Label").click();
    await enter(markup);
    await page.locator("dd .value", { hasText: markup }).waitFor();
    await page.getByRole("link", { name: "Configuration" }).first().click();
    await sees("******");
    assert.equal(await page.locator("main img").count(), 0);
    assert.ok(!(await page.content()).includes("hunter2"));
  },

  async foreign() {
    const site = createServer((_, response) => response.setHeader("Content-Type", "text/html").end("<body>"));
    await new Promise((listening) => site.listen(0, "127.0.0.1", listening));
    await page.goto(`http://127.0.0.1:${site.address().port}/`);
    const write = `${url}jolokia/write/shop:type=Cache,name=prices/MaxSize/666`;
    const couldRead = await page.evaluate(async ({ url, write }) => {
      const body = JSON.stringify({ type: "write", mbean: "shop:type=Cache,name=prices", attribute: "MaxSize", value: 666 });
      await fetch(`${url}jolokia/`, { method: "POST", mode: "no-cors", body });
      await new Promise((onerror) => Object.assign(new Image(), { referrerPolicy: "no-referrer", onerror, src: write }));
      return fetch(`${url}jolokia/version`).then(() => true, () => false);
    }, { url, write });
    assert.equal(couldRead, false);
    await page.evaluate((write) => (location.href = write), write);
    await sees("another site");
    site.close();
  },

  async endpoints() {
    await page.goto(`${url}#/services`);
    await sees(/mock:\/\/host:2\S* · up/);
    await sees(/range:\/\/host:2\S* · following/);
    assert.match(await page.locator(".pill.bad").textContent(), /^mock:\/\/host:1\S* · down$/);
    await sees("it is down");
  },

  async shop() {
    const pages = [
      ["beans/shop%3Atype%3DWarehouse", "a second"],
      ["graph", "dyn Inventory"],
      ["services", "Sets parts aside for an order."],
      ["configuration", "customers.every"],
      ["beans/wirebean%3Atype%3DContainer", "singleton"],
    ];
    const looks = [["light", 1280], ["dark", 1280], ["light", 390]];
    for (const [position, [path, text]] of pages.entries()) {
      await page.goto(`${url}#/${path}`);
      await sees(text);
      // Gives the charts something to show.
      if (process.env.SCREENSHOTS && position === 0) await page.waitForTimeout(15_000);
      for (const [colorScheme, width] of looks) {
        await page.emulateMedia({ colorScheme });
        await page.setViewportSize({ width, height: 800 });
        assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), `${path} is wider than ${width}`);
        if (process.env.SCREENSHOTS) await page.screenshot({ path: `${process.env.SCREENSHOTS}/${position}-${colorScheme}-${width}.png` });
      }
      if (path === "graph") assert.equal(await page.locator(".edge.remote").count(), 1);
    }
  },
};

try {
  await scenarios[scenario]();
  assert.deepEqual(complaints, []);
  console.log("all is well");
} finally {
  await browser.close();
}
