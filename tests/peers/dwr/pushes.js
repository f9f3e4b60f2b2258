// Scenarios for pushes from the server to a page, and for files. run.js runs them.

/* global Desk, dwr, log */
import assert from "node:assert/strict";

/** Makes `page` join `room` and record each push in its global `log`. Returns the page's id. */
function joinRoom(page, room) {
  return page.evaluate(async (room) => {
    globalThis.log = [];
    globalThis.heard = (text) => log.push(text);
    dwr.engine.setActiveReverseAjax(true);
    return Desk.join(room);
  }, room);
}

/** Waits until the page's `log` is as long as `expected`, and asserts that the two are equal. */
async function expectLog(page, expected) {
  await page.waitForFunction((count) => log.length >= count, expected.length);
  assert.deepEqual(await page.evaluate(() => log), expected);
}

/** Checks that a page which does not poll gets its pushes with the reply to a call. */
export async function piggyback(page) {
  const results = await page.evaluate(async () => {
    const log = [];
    globalThis.heard = (text) => log.push(text);
    await new Promise((resolve) => {
      Desk.tellMe("pushed", () => {
        log.push("callback");
        resolve();
      });
    });

    await Desk.decorate("<img src=x>");
    const note = dwr.util.byId("note");
    return {
      log,
      note: [note.textContent, note.className, note.style.fontSize],
      rows: dwr.util.byId("rows").innerText.trim(),
      imageCount: document.images.length,
    };
  });

  assert.deepEqual(results, {
    log: ["pushed", "callback"],
    note: ["<img src=x>", "new", "9px"],
    rows: "<img src=x>\t2",
    imageCount: 0,
  });
}

/** Checks the pushes with which the server changes the elements of a page. */
export async function helpers(page) {
  const { cards, options } = await page.evaluate(async () => {
    document.body.innerHTML = '<p id="card"></p><select id="choice"><option>old</option></select>';
    await Desk.rearrange();
    const cards = [...document.querySelectorAll("p")].map((card) => [
      card.id,
      card.className,
      card.textContent,
    ]);
    const options = [...dwr.util.byId("choice").options].map((option) => option.text);
    return { cards, options };
  });

  assert.deepEqual(cards, [["my-card-2", "b c", "tidy"]]);
  assert.deepEqual(options, ["<new>"]);
}

/** Checks that a push reaches only the pages that it selects: by room, by id or by path. */
export async function audiences(first, { openPage }) {
  const second = await openPage();
  const third = await openPage({ path: "index.html?x=1" });
  await joinRoom(first, "a");
  const secondId = await joinRoom(second, "a");
  await joinRoom(third, "b");

  // The text of each push is the name of its selector.
  for (const [selector, value] of [
    ["room", "a"],
    ["id", secondId],
    ["page", "/other"],
    ["page", "/"],
  ]) {
    await third.evaluate(
      ([selector, value]) => Desk.tell(selector, value, selector),
      [selector, value],
    );
  }
  await Promise.all([
    expectLog(first, ["room", "page"]),
    expectLog(second, ["room", "id", "page"]),
    expectLog(third, ["page"]),
  ]);
}

/** Checks that each push arrives once and in order, even if the replies to polls are lost. */
export async function lostConnection(page, { openPage }) {
  const sender = await openPage();
  const push = (text) => sender.evaluate((text) => Desk.tell("room", "a", text), text);
  const firstPoll = page.waitForRequest("**/jsonpoll/**");
  await joinRoom(page, "a");
  await firstPoll;
  await page.evaluate(() => dwr.engine.setPollStatusHandler((isOnline) => log.push(isOnline)));

  // The server still receives each later request, but the page never gets the reply. The poll that
  // is already open is not affected, so it delivers the first push.
  await page.route("**/call/**", async (route) => {
    await route.fetch();
    await route.abort();
  });
  await push("1");
  await expectLog(page, ["1"]);
  await push("2");
  await expectLog(page, ["1", false]);
  await push("3");

  await page.unrouteAll({ behavior: "ignoreErrors" });
  await expectLog(page, ["1", false, true, "2", "3"]);

  // The poll and several concurrent replies may all carry the same push.
  await page.evaluate(async () => {
    await Promise.all([Desk.tellMe("4"), Desk.add(1, 1), Desk.add(1, 1)]);
    await Desk.tellMe("5");
  });
  await expectLog(page, ["1", false, true, "2", "3", "4", "5"]);
}

/** Checks uploads and downloads. */
export async function files(page) {
  await checkUploads(page);
  await checkDownloads(page);
}

async function checkUploads(page) {
  await page.setInputFiles("#file", {
    name: 'a "b" é.txt',
    mimeType: "text/plain",
    buffer: Buffer.alloc(500_000, "x"),
  });
  const { received, reportedAllSent } = await page.evaluate(async () => {
    const emptyInput = Object.assign(document.createElement("input"), { type: "file" });
    const inputs = [
      dwr.util.getValue("file"),
      new File(["ab"], "<b>.html", { type: "text/html" }),
      new Blob(["c"]),
      emptyInput,
    ];
    let reportedAllSent = false;
    const progressHandler = (sent, total) => {
      reportedAllSent = sent === total && total > 500_000;
    };
    const received = await Desk.receive(inputs, { progressHandler });
    return { received, reportedAllSent };
  });
  assert.deepEqual(received, [
    'a "b" é.txt text/plain 500000',
    "<b>.html text/html 2",
    "blob application/octet-stream 1",
    " application/octet-stream 0",
  ]);
  assert.equal(reportedAllSent, true);

  const tooLarge = await page.evaluate(() => {
    const twoMebibytes = new Blob([new Uint8Array(2 << 20)]);
    return Desk.receive([twoMebibytes]).catch((error) => error.message);
  });
  assert.match(tooLarge, /remote.dwr.upload_size/);
}

async function checkDownloads(page) {
  // The URL of a download works only once.
  const { text, secondStatus } = await page.evaluate(async () => {
    const url = await Desk.reverse(new Blob(["abc"]));
    const first = await fetch(url);
    const text = await first.text();
    const second = await fetch(url);
    return { text, secondStatus: second.status };
  });
  assert.equal(text, "cba");
  assert.equal(secondStatus, 404);

  const downloading = page.waitForEvent("download");
  await page.evaluate(() => Desk.report("é;\r\nx.html", dwr.engine.openInDownload));
  assert.equal((await downloading).suggestedFilename(), "é;__x.html");
}

/** Uses the example `board`: waits for a new price, uploads prices, and downloads them. */
export async function board(page) {
  const price = page.locator("tr:has-text('BOLT') td").nth(1);
  const firstPrice = await price.textContent();
  await price.filter({ hasNotText: firstPrice }).waitFor();

  await page.setInputFiles("#file", {
    name: "prices.csv",
    mimeType: "text/csv",
    buffer: Buffer.from("<b>NUT,3\n".repeat(100_000)),
  });
  await page.getByText("100000 prices were read.").waitFor();
  await page.getByRole("cell", { name: "<b>NUT" }).waitFor();
  assert.equal(await page.locator("progress").evaluate((bar) => bar.value), 1);

  const downloading = page.waitForEvent("download");
  await page.getByRole("button", { name: "Download the prices" }).click();
  assert.equal((await downloading).suggestedFilename(), "prices.csv");
  if (process.env.SCREENSHOTS)
    await page.screenshot({ path: `${process.env.SCREENSHOTS}/board.png` });
}

/** Makes two pages report that they have loaded, and one of them that it has unloaded. */
export async function comingAndGoing(page, { openPage }) {
  // Runs `work` in `tab`, and waits for the call of the system method that `work` triggers.
  const triggerCall = (tab, method, work) =>
    Promise.all([tab.waitForResponse(`**/__System.${method}.dwr`), tab.evaluate(work)]);

  for (const tab of [page, await openPage()]) {
    await triggerCall(tab, "pageLoaded", () => dwr.engine.setNotifyServerOnPageLoad(true));
  }
  await triggerCall(page, "pageUnloaded", () => {
    dwr.engine.setNotifyServerOnPageUnload(true);
    dispatchEvent(new PageTransitionEvent("pagehide"));
  });
}
