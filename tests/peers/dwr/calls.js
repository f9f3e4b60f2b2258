/* global Desk, shop, dwr, DWREngine */
import assert from "node:assert/strict";

/** Runs `work` in the page, and gives what it has logged once it calls `done`. */
const logOf = (page, work) =>
  page.evaluate(`new Promise((resolve) => {
    const log = [];
    (${work})((...entry) => void log.push(entry.join(" ")), () => setTimeout(() => resolve(log)));
  })`);

export async function values(page) {
  const results = await page.evaluate(async () => {
    const shared = ["a"];
    const parcel = await Desk.echo({ count: "40", label: 5, ratio: NaN, sent: new Date(-1234), size: "Large", unknown: 1, note: undefined });
    const awkward = JSON.parse('{"$":"date","__proto__":"x","a:b, c":"</script>\\u2028 +%é😀"}');
    return [
      [parcel.count, parcel.label, Number.isNaN(parcel.ratio), parcel.sent.getTime(), parcel.size, parcel.note, parcel.tags],
      await Desk.add("", "2"),
      await Desk.anything([shared, shared, true, 1.5]),
      JSON.stringify(Object.entries(await Desk.anything(awkward)).sort()) === JSON.stringify(Object.entries(awkward).sort()),
      await Desk.anything({ timeout: 5 }),
      await Desk.greet(),
      await Desk.delete(),
      [await Desk.show(1), await Desk.show("1"), await Desk.show(1, 2)],
    ];
  });
  const parcel = [40, "5", true, -1234, "Large", null, []];
  assert.deepEqual(results, [parcel, 2, [["a"], ["a"], true, 1.5], true, { timeout: 5 }, "Hello, you", null, ["number", "text", "two"]]);
}

export async function callbacks(page) {
  const log = await logOf(page, (log, done) => {
    log(Desk.add(1, 1, { async: false, callback: log }));
    DWREngine.setAsync(false);
    dwr.engine._execute("/dwr", "Desk", "add", 1, 2, log);
    dwr.engine._execute(null, "Desk", "add", [1, 3, log]);
    dwr.engine._execute("/dwr", "Desk", "anything", [5], log);
    Desk.add(1, 5, { scope: { own: "this" }, arg: "extra", callback(sum, extra) { log(this.own, sum, extra); } });
    Desk.add(1, 1, () => { throw new Error("the page's own"); });
    dwr.engine.setHeaders({ "wirebean-metadata": "from=header", dropped: 5 });
    Desk.metadata("from", log);
    Desk.metadata("tenant", { attributes: { tenant: "a b" }, callback: log });
    dwr.engine.setAsync(true);
    dwr.engine.setPreHook(() => log("pre"));
    dwr.engine.setPostHook(() => log("post"));
    dwr.engine.beginBatch();
    dwr.engine.endBatch();
    dwr.engine.beginBatch();
    Desk.add(1, 6, { callback: log, preHook: () => log("own pre"), postHook: () => log("own post") });
    Desk.add(1.5, 1, { callback: log, errorHandler: (message, ex) => log(ex.javaClassName) });
    Desk.add(1, 7, log);
    dwr.engine.endBatch({ postHook: done });
  });
  const direct = ["2", "2", "3", "4", "5", "this 6 extra", "header", "a b"];
  assert.deepEqual(log, [...direct, "own pre", "pre", "7", "java.lang.IllegalArgumentException", "8", "post", "own post"]);
}

export async function order(page) {
  const unordered = await logOf(page, (log, done) => {
    Desk.waitForGate(() => done(log("slow")));
    Desk.add(1, 1, () => Desk.openGate(log("quick")));
  });
  const ordered = await logOf(page, (log, done) => {
    dwr.engine.setOrdered(true);
    dwr.engine.setPreHook(() => log("sent"));
    Desk.waitForGate(() => log("slow"));
    Desk.add(1, 1, () => done(log("quick")));
    Desk.openGate({ async: false });
  });
  assert.deepEqual([unordered, ordered], [["quick", "slow"], ["sent", "sent", "slow", "sent", "quick"]]);
}

export async function errors(page) {
  const log = await logOf(page, async (log, done) => {
    const handler = (name) => (message, ex) => log(name, ex.name ?? ex.javaClassName, message);
    const batch = (calls, options) => new Promise((postHook) => (dwr.engine.beginBatch(), calls(), dwr.engine.endBatch({ ...options, postHook })));
    dwr.engine.setErrorHandler(handler("global"));
    await batch(() => {
      Desk.refuse("a", { exceptionHandler: (message, ex) => log(ex.javaClassName, ex.sku), errorHandler: handler("call") });
      Desk.refuse("b", { errorHandler: handler("call") });
      Desk.refuse("c", log);
    }, { errorHandler: handler("batch") });
    await batch(() => Desk.refuse("d"));
    await Desk.refuse("e").catch((error) => log("promise", error instanceof Error, error.message, error.data.OutOfStock.sku));
    await batch(() => {
      Desk.waitForGate({ callback: log, exceptionHandler: handler("never"), errorHandler: handler("call"), timeout: 50 });
      Desk.add(1, 1, log);
    });
    done();
  });
  const thrown = ["call com.shop.OutOfStock no b", "batch com.shop.OutOfStock no c", "global com.shop.OutOfStock no d"];
  const timedOut = ["call dwr.engine.timeout Timeout", "global dwr.engine.timeout Timeout"];
  assert.deepEqual(log, ["com.shop.OutOfStock a", ...thrown, "promise true no e e", ...timedOut]);
}

export async function badInput(page) {
  const messages = await page.evaluate(() => {
    const cycle = [];
    cycle.push(cycle);
    const calls = [Desk.anything(cycle), Desk.add(null, 1), Desk.add(1), Desk.add(1, 2, 3), Desk.panic(), dwr.engine._execute(null, "Desk", "ad", [])];
    dwr.engine.beginBatch();
    calls.push(Array.from({ length: 21 }, () => Desk.add(1, 1))[0]);
    dwr.engine.endBatch();
    return Promise.all(calls.map((call) => call.catch((error) => error.message)));
  });
  const expected = [/cycle of references/, /`left` does not fit/, /`right`.* is missing/, /takes 2 arguments/, /^the handler panicked; the server's log/, /did you mean `add`/, /remote.limits.batch_size/];
  expected.forEach((pattern, position) => assert.match(messages[position], pattern));
}

export async function badReplies(page) {
  const replies = {
    "http.502": { status: 502, body: "" },
    missingData: { body: "" },
    invalidReply: { contentType: "application/json", body: "{" },
    invalidMimeType: { contentType: "image/png", body: "x" },
    incompleteReply: { json: { pushes: [], answers: [] } },
    textHtmlReply: { contentType: "text/html", body: "<p>Log in" },
  };
  for (const [name, reply] of Object.entries(replies)) {
    await page.route("**/call/**", (route) => route.fulfill(reply));
    assert.equal(await page.evaluate(() => Desk.add(1, 1).catch((error) => error.name)), `dwr.engine.${name}`);
  }
  const login = await page.evaluate(() => new Promise((resolve) => Desk.add(1, 1, { textHtmlHandler: resolve })));
  assert.equal(login.responseText, "<p>Log in");
}

export async function sessions(page, { open }) {
  const add = (tab, item) => tab.evaluate((item) => shop.Basket.add(item), item);
  await add(page, "bolt");
  assert.deepEqual(await add(await open(page.context()), "nut"), ["bolt", "nut"]);
  assert.deepEqual(await add(await open(), "gear"), ["gear"]);
  const cookies = (await page.context().cookies()).map((cookie) => `${cookie.name} ${cookie.httpOnly} ${cookie.sameSite}`);
  assert.deepEqual(cookies.sort(), ["wirebean_browser true Lax", "wirebean_session true Lax"]);
}

export async function anotherSite(page, { url, elsewhere }) {
  await page.goto(await elsewhere());
  await page.evaluate((url) => {
    const body = "callCount=1\nc0-scriptName=Desk\nc0-methodName=delete\n";
    return fetch(`${url}dwr/call/plaincall/Desk.delete.dwr`, { method: "POST", mode: "no-cors", credentials: "include", body });
  }, url);
  await assert.rejects(page.addScriptTag({ url: `${url}dwr/interface/Desk.js` }));
}

export async function testPages(page, { url }) {
  await page.goto(`${url}dwr`);
  await page.getByRole("link", { name: "Desk" }).click();
  const form = page.locator("form[data-method=add]");
  await form.getByText("Adds <b>two</b> numbers.").waitFor();
  await form.getByLabel("left").fill("40");
  await form.getByLabel("right").fill("2");
  await form.getByRole("button").click();
  await form.getByText("42").waitFor();
}

/** A page's own engine, of which there is just what a reply and a stub use. */
export async function bundledEngines(page, { url }) {
  await page.route(`${url}old`, (route) => route.fulfill({ contentType: "text/html", body: "<script src=/dwr/interface/Desk.js></script>" }));
  await page.goto(`${url}old`);
  const log = await logOf(page, (log, done) => {
    const post = (lines, method, [argument]) => {
      const request = new XMLHttpRequest();
      request.open("POST", "/dwr/call/plaincall/Desk.x.dwr", false);
      request.send(`callCount=1\nbatchId=7\n${lines}\nc0-scriptName=Desk\nc0-methodName=${method}\nc0-id=0\nc0-param0=string:${argument}`);
      (0, eval)(request.responseText.replace("throw 'allowScriptTagRemoting is false.';", ""));
    };
    globalThis.heard = log;
    globalThis.dwr = { engine: { _remoteHandleCallback: log, _execute: (path, service, method, ...rest) => post("", method, rest) } };
    Desk.tellMe("two");
    const remote = { handleCallback: log, handleReverseAjax: (number, run) => run(log(number)) };
    globalThis.dwr = { engine: { remote, _execute: (path, service, method, list) => post("instanceId=0\nscriptSessionId=3\nnextReverseAjaxIndex=4", method, list) } };
    dwr._ = [dwr];
    done(Desk.tellMe("three"));
  });
  assert.deepEqual(log, ["two", "7 0 ", "4", "three", "7 0 "]);
}

export async function loadOrders(page, { url }) {
  const scripts = ["engine", "util", "interface/Desk"];
  for (const order of ["012", "021", "102", "120", "201", "210"]) {
    const body = Array.from(order, (position) => `<script src="/dwr/${scripts[position]}.js"></script>`).join("");
    await page.route(`${url}${order}`, (route) => route.fulfill({ contentType: "text/html", body }));
    await page.goto(`${url}${order}`);
    assert.equal(await page.evaluate(async () => dwr.util.escapeHtml(`<${await Desk.add(1, 2)}`)), "&lt;3", order);
  }
}
