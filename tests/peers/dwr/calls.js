// Scenarios for calls from a page to the server. run.js runs them.

/* global Desk, shop, dwr, DWREngine */
import assert from "node:assert/strict";

/**
 * Runs `work(log, done)` in the page. Once `work` calls `done`, returns the entries that it has
 * passed to `log`. The arguments of one call of `log` are joined by spaces.
 */
function collectLog(page, work) {
  // The timeout lets the handlers that run right after `done` add their entries.
  return page.evaluate(`new Promise((resolve) => {
    const entries = [];
    const log = (...parts) => { entries.push(parts.join(" ")); };
    const done = () => setTimeout(() => resolve(entries));
    (${work})(log, done);
  })`);
}

/** Checks how arguments and results are converted, and how an overloaded method is chosen. */
export async function values(page) {
  const results = await page.evaluate(async () => {
    const parcel = await Desk.echo({
      count: "40",
      label: 5,
      ratio: NaN,
      sent: new Date(-1234),
      size: "Large",
      unknown: 1,
      note: undefined,
    });
    const shared = ["a"];
    // These keys and values look like the syntax of the protocol, of JavaScript or of HTML.
    const awkward = JSON.parse('{"$":"date","__proto__":"x","a:b, c":"</script>\\u2028 +%é😀"}');
    const toSortedJson = (object) => JSON.stringify(Object.entries(object).sort());
    return {
      parcel: [
        parcel.count,
        parcel.label,
        Number.isNaN(parcel.ratio),
        parcel.sent.getTime(),
        parcel.size,
        parcel.note,
        parcel.tags,
      ],
      sumOfTexts: await Desk.add("", "2"),
      sharedArrays: await Desk.anything([shared, shared, true, 1.5]),
      awkwardIsIntact: toSortedJson(await Desk.anything(awkward)) === toSortedJson(awkward),
      objectLikeOptions: await Desk.anything({ timeout: 5 }),
      greeting: await Desk.greet(),
      noResult: await Desk.delete(),
      overloads: [await Desk.show(1), await Desk.show("1"), await Desk.show(1, 2)],
    };
  });

  assert.deepEqual(results, {
    parcel: [40, "5", true, -1234, "Large", null, []],
    sumOfTexts: 2,
    sharedArrays: [["a"], ["a"], true, 1.5],
    awkwardIsIntact: true,
    objectLikeOptions: { timeout: 5 },
    greeting: "Hello, you",
    noResult: null,
    overloads: ["number", "text", "two"],
  });
}

/** Checks each way to pass a callback or an option, and the order of the hooks of a batch. */
export async function callbacks(page) {
  const log = await collectLog(page, (log, done) => {
    log(Desk.add(1, 1, { async: false, callback: log }));
    DWREngine.setAsync(false);
    dwr.engine._execute("/dwr", "Desk", "add", 1, 2, log);
    dwr.engine._execute(null, "Desk", "add", [1, 3, log]);
    dwr.engine._execute("/dwr", "Desk", "anything", [5], log);
    Desk.add(1, 5, {
      scope: { own: "this" },
      arg: "extra",
      callback(sum, extra) {
        log(this.own, sum, extra);
      },
    });
    Desk.add(1, 1, () => {
      throw new Error("the page's own");
    });
    dwr.engine.setHeaders({ "wirebean-metadata": "from=header", dropped: 5 });
    Desk.metadata("from", log);
    Desk.metadata("tenant", { attributes: { tenant: "a b" }, callback: log });

    dwr.engine.setAsync(true);
    dwr.engine.setPreHook(() => log("pre"));
    dwr.engine.setPostHook(() => log("post"));
    // An empty batch runs no hook.
    dwr.engine.beginBatch();
    dwr.engine.endBatch();

    dwr.engine.beginBatch();
    Desk.add(1, 6, {
      callback: log,
      preHook: () => log("own pre"),
      postHook: () => log("own post"),
    });
    Desk.add(1.5, 1, { callback: log, errorHandler: (message, error) => log(error.javaClassName) });
    Desk.add(1, 7, log);
    dwr.engine.endBatch({ postHook: done });
  });

  const synchronous = ["2", "2", "3", "4", "5", "this 6 extra", "header", "a b"];
  const batched = [
    "own pre",
    "pre",
    "7",
    "java.lang.IllegalArgumentException",
    "8",
    "post",
    "own post",
  ];
  assert.deepEqual(log, [...synchronous, ...batched]);
}

/** Checks that a fast call overtakes a slow call, unless `setOrdered` is on. */
export async function order(page) {
  const unordered = await collectLog(page, (log, done) => {
    Desk.waitForGate(() => {
      log("slow");
      done();
    });
    Desk.add(1, 1, () => {
      log("quick");
      Desk.openGate();
    });
  });
  assert.deepEqual(unordered, ["quick", "slow"]);

  const ordered = await collectLog(page, (log, done) => {
    dwr.engine.setOrdered(true);
    dwr.engine.setPreHook(() => log("sent"));
    Desk.waitForGate(() => log("slow"));
    Desk.add(1, 1, () => {
      log("quick");
      done();
    });
    Desk.openGate({ async: false });
  });
  assert.deepEqual(ordered, ["sent", "sent", "slow", "sent", "quick"]);
}

/**
 * Checks that an error goes to the most specific handler: the call's, the batch's or the global.
 */
export async function errors(page) {
  const log = await collectLog(page, async (log, done) => {
    const handler = (name) => (message, error) =>
      log(name, error.name ?? error.javaClassName, message);
    const batch = (calls, options) =>
      new Promise((resolve) => {
        dwr.engine.beginBatch();
        calls();
        dwr.engine.endBatch({ ...options, postHook: resolve });
      });

    dwr.engine.setErrorHandler(handler("global"));
    await batch(
      () => {
        Desk.refuse("a", {
          exceptionHandler: (message, error) => log(error.javaClassName, error.sku),
          errorHandler: handler("call"),
        });
        Desk.refuse("b", { errorHandler: handler("call") });
        Desk.refuse("c", log);
      },
      { errorHandler: handler("batch") },
    );
    await batch(() => Desk.refuse("d"));
    await Desk.refuse("e").catch((error) =>
      log("promise", error instanceof Error, error.message, error.data.OutOfStock.sku),
    );
    await batch(() => {
      Desk.waitForGate({
        callback: log,
        exceptionHandler: handler("never"),
        errorHandler: handler("call"),
        timeout: 50,
      });
      Desk.add(1, 1, log);
    });
    done();
  });

  const thrown = [
    "call com.shop.OutOfStock no b",
    "batch com.shop.OutOfStock no c",
    "global com.shop.OutOfStock no d",
  ];
  const timedOut = ["call dwr.engine.timeout Timeout", "global dwr.engine.timeout Timeout"];
  assert.deepEqual(log, ["com.shop.OutOfStock a", ...thrown, "promise true no e e", ...timedOut]);
}

/** Checks the message of each call that the page or the server rejects. */
export async function badInput(page) {
  const messages = await page.evaluate(() => {
    const cycle = [];
    cycle.push(cycle);
    const calls = [
      Desk.anything(cycle),
      Desk.add(null, 1),
      Desk.add(1),
      Desk.add(1, 2, 3),
      Desk.panic(),
      dwr.engine._execute(null, "Desk", "ad", []),
    ];

    // The test's server allows 20 calls in a batch.
    dwr.engine.beginBatch();
    const oversizedBatch = Array.from({ length: 21 }, () => Desk.add(1, 1));
    dwr.engine.endBatch();
    calls.push(oversizedBatch[0]);

    return Promise.all(calls.map((call) => call.catch((error) => error.message)));
  });

  const expected = [
    /cycle of references/,
    /`left` does not fit/,
    /`right`.* is missing/,
    /takes 2 arguments/,
    /^the handler panicked; the server's log/,
    /did you mean `add`/,
    /remote.limits.batch_size/,
  ];
  for (const [position, pattern] of expected.entries()) {
    assert.match(messages[position], pattern);
  }
}

/** Replaces the server's reply with invalid ones, and checks the name of each error. */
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
    const errorName = await page.evaluate(() => Desk.add(1, 1).catch((error) => error.name));
    assert.equal(errorName, `dwr.engine.${name}`);
  }

  // The last route is still active, so this call also gets the login page.
  const login = await page.evaluate(
    () => new Promise((resolve) => Desk.add(1, 1, { textHtmlHandler: resolve })),
  );
  assert.equal(login.responseText, "<p>Log in");
}

/** Checks that the tabs of one browser share a session, and that another browser has its own. */
export async function sessions(page, { openPage }) {
  const add = (tab, item) => tab.evaluate((item) => shop.Basket.add(item), item);
  await add(page, "bolt");
  const secondTab = await openPage({ context: page.context() });
  assert.deepEqual(await add(secondTab, "nut"), ["bolt", "nut"]);
  const otherBrowser = await openPage();
  assert.deepEqual(await add(otherBrowser, "gear"), ["gear"]);

  const cookies = await page.context().cookies();
  const summaries = cookies.map((cookie) => `${cookie.name} ${cookie.httpOnly} ${cookie.sameSite}`);
  assert.deepEqual(summaries.sort(), ["wirebean_browser true Lax", "wirebean_session true Lax"]);
}

/**
 * Checks that a page from another origin cannot load a service's script. The page also tries to
 * call `Desk.delete`, and the Rust test checks that the method has not run.
 */
export async function anotherSite(page, { url, startOtherSite }) {
  await page.goto(await startOtherSite());
  await page.evaluate((url) => {
    const body = "callCount=1\nc0-scriptName=Desk\nc0-methodName=delete\n";
    return fetch(`${url}dwr/call/plaincall/Desk.delete.dwr`, {
      method: "POST",
      mode: "no-cors",
      credentials: "include",
      body,
    });
  }, url);
  await assert.rejects(page.addScriptTag({ url: `${url}dwr/interface/Desk.js` }));
}

/** Calls a method from the test page that `remote.dwr.debug` turns on. */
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

/**
 * Checks that a page can bring its own copy of DWR 2's or DWR 3's engine. The two fake engines have
 * only the functions that the server's replies and generated scripts use.
 */
export async function bundledEngines(page, { url }) {
  await page.route(`${url}old`, (route) =>
    route.fulfill({
      contentType: "text/html",
      body: "<script src=/dwr/interface/Desk.js></script>",
    }),
  );
  await page.goto(`${url}old`);
  const log = await collectLog(page, (log, done) => {
    const post = (lines, method, [argument]) => {
      const request = new XMLHttpRequest();
      request.open("POST", "/dwr/call/plaincall/Desk.x.dwr", false);
      request.send(
        `callCount=1\nbatchId=7\n${lines}\nc0-scriptName=Desk\nc0-methodName=${method}\nc0-id=0\nc0-param0=string:${argument}`,
      );
      // The indirect `eval` runs the reply in the global scope, as an engine would.
      (0, eval)(request.responseText.replace("throw 'allowScriptTagRemoting is false.';", ""));
    };
    globalThis.heard = log;

    // DWR 2
    globalThis.dwr = {
      engine: {
        _remoteHandleCallback: log,
        _execute: (path, service, method, ...rest) => post("", method, rest),
      },
    };
    Desk.tellMe("two");

    // DWR 3
    const remote = {
      handleCallback: log,
      handleReverseAjax: (number, run) => {
        log(number);
        run();
      },
    };
    globalThis.dwr = {
      engine: {
        remote,
        _execute: (path, service, method, list) =>
          post("instanceId=0\nscriptSessionId=3\nnextReverseAjaxIndex=4", method, list),
      },
    };
    dwr._ = [dwr];
    Desk.tellMe("three");
    done();
  });
  assert.deepEqual(log, ["two", "7 0 ", "4", "three", "7 0 "]);
}

/** Checks that the three scripts work in whatever order a page loads them. */
export async function loadOrders(page, { url }) {
  const scripts = ["engine", "util", "interface/Desk"];
  for (const order of ["012", "021", "102", "120", "201", "210"]) {
    const body = Array.from(
      order,
      (position) => `<script src="/dwr/${scripts[position]}.js"></script>`,
    ).join("");
    await page.route(`${url}${order}`, (route) =>
      route.fulfill({ contentType: "text/html", body }),
    );
    await page.goto(`${url}${order}`);
    const escaped = await page.evaluate(async () =>
      dwr.util.escapeHtml(`<${await Desk.add(1, 2)}`),
    );
    assert.equal(escaped, "&lt;3", order);
  }
}
