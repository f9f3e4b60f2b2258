// Runs DWR scenarios in Chromium. Usage: node run.js <page URL> <scenario>...
//
// A scenario is a function that calls.js, pushes.js or util.js exports. Each scenario gets the
// page, open in a new browser context, and the helpers `url`, `openPage` and `startOtherSite`.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { chromium } from "playwright-core";
import * as calls from "./calls.js";
import * as pushes from "./pushes.js";
import * as util from "./util.js";

const [url, ...names] = process.argv.slice(2);
const executablePath =
  process.env.CHROMIUM ?? execFileSync("which", ["chromium"]).toString().trim();
const browser = await chromium.launch({
  executablePath,
  env: { ...process.env, LC_ALL: "C.UTF-8" },
});
const scenarios = { ...calls, ...pushes, ...util };

// An uncaught error or a violation of the content security policy fails the run.
const problems = [];

/** Opens `path` in a new tab. Without a `context`, the tab gets a new one, with its own cookies. */
async function openPage({ context, path = "" } = {}) {
  context ??= await browser.newContext();
  const page = await context.newPage();
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (message) => {
    if (message.text().includes("Content Security")) problems.push(message.text());
  });
  await page.goto(url + path);
  return page;
}

/** Serves a page from another origin, and returns its URL. */
async function startOtherSite() {
  const server = createServer((_request, response) => {
    response.setHeader("Content-Type", "text/html").end("<p>Another site");
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return `http://127.0.0.1:${server.address().port}/`;
}

try {
  for (const name of names) {
    console.log(name);
    await scenarios[name](await openPage(), { url, openPage, startOtherSite });
    await Promise.all(browser.contexts().map((context) => context.close()));
  }
  assert.deepEqual(problems, []);
  console.log("all is well");
} finally {
  await browser.close();
}
