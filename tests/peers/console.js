// Tests the management console in Chromium. Usage: node console.js <scenario> <console URL>
//
// If the variable SCREENSHOTS names a folder, the scenario `shop` saves a picture of each page
// there.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { chromium } from "playwright-core";

const [scenario, url] = process.argv.slice(2);
const executablePath =
  process.env.CHROMIUM ?? execFileSync("which", ["chromium"]).toString().trim();
const browser = await chromium.launch({ executablePath });
const page = await browser.newPage({ viewport: { width: 1280, height: 760 } });

// Every scenario fails on an uncaught error, a violation of the content security policy, or a
// request that leaves this machine.
const problems = [];
page.on("pageerror", (error) => problems.push(error.message));
page.on("console", (message) => {
  if (message.text().includes("Content Security")) problems.push(message.text());
});
page.on("request", (request) => {
  if (!request.url().startsWith("http://127.0.0.1:")) problems.push(request.url());
});

const waitForText = (text) => page.getByText(text).filter({ visible: true }).first().waitFor();
const openBean = (name) => page.goto(`${url}#/beans/${encodeURIComponent(name)}`);

/** Presses Tab until the element with this label or text has the focus. */
async function tabTo(label) {
  for (let presses = 0; presses < 40; presses++) {
    await page.keyboard.press("Tab");
    const focused = await page.evaluate(
      () => document.activeElement.ariaLabel ?? document.activeElement.textContent,
    );
    if (focused === label) return;
  }
  assert.fail(`the keyboard does not reach ${label}`);
}

async function typeAndSubmit(text) {
  await page.keyboard.type(text);
  await page.keyboard.press("Enter");
}

const scenarios = {
  /** Searches for a bean, edits an attribute and runs an operation, all without a mouse. */
  async keyboard() {
    await page.goto(url);
    await waitForText("Container");
    await page.keyboard.type("/evictold");
    assert.deepEqual(await page.locator(".tree a:visible").allTextContents(), ["Cache › prices"]);
    await tabTo("Cache › prices");
    await page.keyboard.press("Enter");
    await page.waitForURL(/Cache/);
    await page.locator(".chart .line[d]").first().waitFor({ state: "attached" });

    await tabTo("Edit MaxSize");
    await page.keyboard.press("Enter");
    await typeAndSubmit("-1");
    await waitForText("a size cannot be negative");
    await page.keyboard.press("Control+A");
    await typeAndSubmit("7654");
    await page.locator("dd .value", { hasText: "7654" }).waitFor();

    await tabTo("Run evictOlder");
    await page.keyboard.press("Shift+Tab");
    await typeAndSubmit("770");
    await page.locator("output", { hasText: "77" }).waitFor();
  },

  /** Checks that HTML in a name or a value is shown as text, and that a secret is masked. */
  async markup() {
    const markup = "<img src=x onerror=alert(1)>";
    await page.goto(url);
    await waitForText(markup);
    await openBean("shop:type=Cache,name=prices");
    await page.getByLabel("Edit Label").click();
    await typeAndSubmit(markup);
    await page.locator("dd .value", { hasText: markup }).waitFor();
    await page.getByRole("link", { name: "Configuration" }).first().click();
    await waitForText("******");
    assert.equal(await page.locator("main img").count(), 0);
    assert.ok(!(await page.content()).includes("hunter2"));
  },

  /** Checks that a page from another origin can neither write an attribute nor read a response. */
  async foreign() {
    const otherSite = createServer((_request, response) => {
      response.setHeader("Content-Type", "text/html").end("<body>");
    });
    await once(otherSite.listen(0, "127.0.0.1"), "listening");
    await page.goto(`http://127.0.0.1:${otherSite.address().port}/`);

    // The page tries to write by a POST, by an image and by navigating. The Rust test then checks
    // that the attribute is unchanged.
    const writeUrl = `${url}jolokia/write/shop:type=Cache,name=prices/MaxSize/666`;
    await page.evaluate(async (url) => {
      const body = JSON.stringify({
        type: "write",
        mbean: "shop:type=Cache,name=prices",
        attribute: "MaxSize",
        value: 666,
      });
      await fetch(`${url}jolokia/`, { method: "POST", mode: "no-cors", body });
    }, url);
    await page.evaluate(async (writeUrl) => {
      const image = new Image();
      image.referrerPolicy = "no-referrer";
      await new Promise((resolve) => {
        image.onerror = resolve;
        image.src = writeUrl;
      });
    }, writeUrl);

    const couldRead = await page.evaluate(async (url) => {
      try {
        await fetch(`${url}jolokia/version`);
        return true;
      } catch {
        return false;
      }
    }, url);
    assert.equal(couldRead, false);

    await page.evaluate((writeUrl) => {
      location.href = writeUrl;
    }, writeUrl);
    await waitForText("another site");
    otherSite.close();
  },

  /** Checks that the page of services shows the state of each server and registry. */
  async endpoints() {
    await page.goto(`${url}#/services`);
    await waitForText(/mock:\/\/host:2\S* · up/);
    await waitForText(/range:\/\/host:2\S* · following/);
    assert.match(await page.locator(".pill.bad").textContent(), /^mock:\/\/host:1\S* · down$/);
    await waitForText("it is down");
  },

  /** Opens each page of the example `shop`, and checks that it fits wide and narrow screens. */
  async shop() {
    const screenshots = process.env.SCREENSHOTS;
    const pages = [
      { path: "beans/shop%3Atype%3DWarehouse", text: "a second" },
      { path: "graph", text: "dyn Inventory" },
      { path: "services", text: "Sets parts aside for an order." },
      { path: "configuration", text: "customers.every" },
      { path: "beans/wirebean%3Atype%3DContainer", text: "singleton" },
    ];
    const screens = [
      { colorScheme: "light", width: 1280 },
      { colorScheme: "dark", width: 1280 },
      { colorScheme: "light", width: 390 },
    ];

    for (const [position, { path, text }] of pages.entries()) {
      await page.goto(`${url}#/${path}`);
      await waitForText(text);
      // Wait until the charts have collected some data for the screenshot.
      if (screenshots && position === 0) await page.waitForTimeout(15_000);

      for (const { colorScheme, width } of screens) {
        await page.emulateMedia({ colorScheme });
        await page.setViewportSize({ width, height: 800 });
        const fits = await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth);
        assert.ok(fits, `${path} is wider than ${width}`);
        if (screenshots) {
          await page.screenshot({ path: `${screenshots}/${position}-${colorScheme}-${width}.png` });
        }
      }
      if (path === "graph") assert.equal(await page.locator(".edge.remote").count(), 1);
    }
  },
};

try {
  await scenarios[scenario]();
  assert.deepEqual(problems, []);
  console.log("all is well");
} finally {
  await browser.close();
}
