// Runs scenarios in Chromium, each in a browser context of its own. The arguments are the URL of
// the page, and their names.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { chromium } from "playwright-core";
import * as calls from "./calls.js";
import * as pushes from "./pushes.js";
import * as util from "./util.js";

const [url, ...names] = process.argv.slice(2);
const executablePath = process.env.CHROMIUM ?? execFileSync("which", ["chromium"]).toString().trim();
const browser = await chromium.launch({ executablePath, env: { ...process.env, LC_ALL: "C.UTF-8" } });
const complaints = [];

async function open(context, path = "") {
  const page = await (context ?? (await browser.newContext())).newPage();
  page.on("pageerror", (error) => complaints.push(error.message));
  page.on("console", (message) => message.text().includes("Content Security") && complaints.push(message.text()));
  await page.goto(url + path);
  return page;
}

async function elsewhere() {
  const server = createServer((request, response) => response.setHeader("Content-Type", "text/html").end("<p>Another site"));
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return `http://127.0.0.1:${server.address().port}/`;
}

try {
  for (const name of names) {
    console.log(name);
    await { ...calls, ...pushes, ...util }[name](await open(), { url, open, elsewhere });
    await Promise.all(browser.contexts().map((context) => context.close()));
  }
  assert.deepEqual(complaints, []);
  console.log("all is well");
} finally {
  await browser.close();
}
