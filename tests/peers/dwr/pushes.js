/* global Desk, dwr, log */
import assert from "node:assert/strict";

const listen = (page, room) =>
  page.evaluate(async (room) => {
    globalThis.log = [];
    globalThis.heard = (text) => log.push(text);
    dwr.engine.setActiveReverseAjax(true);
    return Desk.join(room);
  }, room);

async function hears(page, expected) {
  await page.waitForFunction((count) => log.length >= count, expected.length);
  assert.deepEqual(await page.evaluate(() => log), expected);
}

export async function piggyback(page) {
  const log = await page.evaluate(async () => {
    const log = [];
    globalThis.heard = (text) => log.push(text);
    await new Promise((done) => Desk.tellMe("pushed", () => done(log.push("callback"))));
    await Desk.decorate("<img src=x>");
    const note = dwr.util.byId("note");
    return [...log, note.textContent, note.className, note.style.fontSize, dwr.util.byId("rows").innerText.trim(), document.images.length];
  });
  assert.deepEqual(log, ["pushed", "callback", "<img src=x>", "new", "9px", "<img src=x>\t2", 0]);
}

export async function helpers(page) {
  const seen = await page.evaluate(async () => {
    document.body.innerHTML = '<p id="card"></p><select id="choice"><option>old</option></select>';
    await Desk.rearrange();
    const cards = [...document.querySelectorAll("p")].map((card) => [card.id, card.className, card.textContent]);
    return [cards, [...dwr.util.byId("choice").options].map((option) => option.text)];
  });
  assert.deepEqual(seen, [[["my-card-2", "b c", "tidy"]], ["<new>"]]);
}

export async function audiences(page, { open }) {
  const [second, third] = [await open(), await open(undefined, "index.html?x=1")];
  const [, id] = [await listen(page, "a"), await listen(second, "a"), await listen(third, "b")];
  for (const [how, whom] of [["room", "a"], ["id", id], ["page", "/other"], ["page", "/"]]) {
    await third.evaluate(([how, whom]) => Desk.tell(how, whom, how), [how, whom]);
  }
  await Promise.all([hears(page, ["room", "page"]), hears(second, ["room", "id", "page"]), hears(third, ["page"])]);
}

export async function lostConnection(page, { open }) {
  const other = await open();
  const tell = (text) => other.evaluate((text) => Desk.tell("room", "a", text), text);
  const polling = page.waitForRequest("**/jsonpoll/**");
  await listen(page, "a");
  await polling;
  await page.evaluate(() => dwr.engine.setPollStatusHandler((isOnline) => log.push(isOnline)));
  // From now on the server gets each request, and its reply is lost.
  await page.route("**/call/**", async (route) => (await route.fetch(), route.abort()));
  await tell("1");
  await hears(page, ["1"]);
  await tell("2");
  await hears(page, ["1", false]);
  await tell("3");
  await page.unrouteAll({ behavior: "ignoreErrors" });
  await hears(page, ["1", false, true, "2", "3"]);
  await page.evaluate(() => Promise.all([Desk.tellMe("4"), Desk.add(1, 1), Desk.add(1, 1)]).then(() => Desk.tellMe("5")));
  await hears(page, ["1", false, true, "2", "3", "4", "5"]);
}

export async function files(page) {
  await page.setInputFiles("#file", { name: 'a "b" é.txt', mimeType: "text/plain", buffer: Buffer.alloc(500_000, "x") });
  const [received, progress, tooLarge, fetched] = await page.evaluate(async () => {
    let progress;
    const inputs = [dwr.util.getValue("file"), new File(["ab"], "<b>.html", { type: "text/html" }), new Blob(["c"]), Object.assign(document.createElement("input"), { type: "file" })];
    const received = await Desk.receive(inputs, { progressHandler: (sent, total) => (progress = sent === total && total > 500_000) });
    const tooLarge = await Desk.receive([new Blob([new Uint8Array(2 << 20)])]).catch((error) => error.message);
    const url = await Desk.reverse(new Blob(["abc"]));
    return [received, progress, tooLarge, [await (await fetch(url)).text(), (await fetch(url)).status]];
  });
  assert.deepEqual(received, ['a "b" é.txt text/plain 500000', "<b>.html text/html 2", "blob application/octet-stream 1", " application/octet-stream 0"]);
  assert.deepEqual([progress, fetched], [true, ["cba", 404]]);
  assert.match(tooLarge, /remote.dwr.upload_size/);
  const downloading = page.waitForEvent("download");
  await page.evaluate(() => Desk.report("é;\r\nx.html", dwr.engine.openInDownload));
  assert.equal((await downloading).suggestedFilename(), "é;__x.html");
}

export async function board(page) {
  const price = page.locator("tr:has-text('BOLT') td").nth(1);
  const first = await price.textContent();
  await price.filter({ hasNotText: first }).waitFor();
  await page.setInputFiles("#file", { name: "prices.csv", mimeType: "text/csv", buffer: Buffer.from("<b>NUT,3\n".repeat(100_000)) });
  await page.getByText("100000 prices were read.").waitFor();
  await page.getByRole("cell", { name: "<b>NUT" }).waitFor();
  assert.equal(await page.locator("progress").evaluate((bar) => bar.value), 1);
  const downloading = page.waitForEvent("download");
  await page.getByRole("button", { name: "Download the prices" }).click();
  assert.equal((await downloading).suggestedFilename(), "prices.csv");
  if (process.env.SCREENSHOTS) await page.screenshot({ path: `${process.env.SCREENSHOTS}/board.png` });
}

/** Two pages say that they have come, and one that it has gone. */
export async function comingAndGoing(page, { open }) {
  const tells = (tab, method, work) => Promise.all([tab.waitForResponse(`**/__System.${method}.dwr`), tab.evaluate(work)]);
  for (const tab of [page, await open()]) {
    await tells(tab, "pageLoaded", () => dwr.engine.setNotifyServerOnPageLoad(true));
  }
  await tells(page, "pageUnloaded", () => {
    dwr.engine.setNotifyServerOnPageUnload(true);
    dispatchEvent(new PageTransitionEvent("pagehide"));
  });
}
