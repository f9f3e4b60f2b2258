// Scenarios for `dwr.util`, the helpers that read and change a page. run.js runs them.

/* global dwr, DWRUtil, $ */
import assert from "node:assert/strict";

/** A text that adds an image to the page if it is not escaped. */
const MARKUP = "<img src=x>&";

/** Checks the functions that read and write the values of fields. */
export async function fields(page) {
  await checkAllValues(page);
  await checkSingleValues(page);
  await checkEscaping(page);
}

async function checkAllValues(page) {
  const data = {
    name: "Ann",
    address: { city: "Oslo" },
    size: 2,
    many: ["a", "c"],
    rush: true,
    extras: ["y"],
    pay: "card",
    note: MARKUP,
    lines: [{ sku: 7 }],
    absent: 1,
  };
  const { byObject, byForm } = await page.evaluate((data) => {
    DWRUtil.setValues(data);
    return {
      byObject: dwr.util.getValues(structuredClone(data)),
      byForm: dwr.util.getValues("order"),
    };
  }, data);

  assert.deepEqual(byObject, { ...data, size: "2", lines: [{ sku: "7" }] });
  assert.deepEqual(byForm, {
    customer: "Ann",
    "address.city": "Oslo",
    size: "2",
    many: ["a", "c"],
    rush: true,
    extras: ["y"],
    pay: "card",
  });
}

/** Changes some of the values that `checkAllValues` has set. */
async function checkSingleValues(page) {
  const results = await page.evaluate(() => {
    dwr.util.setValue("size", "small");
    dwr.util.setValue("customer", null);
    dwr.util.setValue("pay", "neither");
    dwr.util.setValue("absent", 1);
    return {
      size: dwr.util.getText("size"),
      name: $("name").value,
      pay: dwr.util.getValue("pay"),
      absent: dwr.util.getValue("absent"),
      fileValueIsItsInput: dwr.util.getValue("file") === $("file"),
      imageCount: document.images.length,
    };
  });

  assert.deepEqual(results, {
    size: "small",
    name: "",
    pay: false,
    absent: "",
    fileValueIsItsInput: true,
    imageCount: 0,
  });
}

async function checkEscaping(page) {
  const results = await page.evaluate(() => {
    dwr.util.setValue("note", "<b>a</b>", { escapeHtml: false });
    dwr.util.setValue("note", document.createElement("i"));
    dwr.util.setEscapeHtml(false);
    return {
      note: dwr.util.getValue("note"),
      escaped: dwr.util.escapeHtml(`<&'">`),
      unescaped: dwr.util.unescapeHtml("&amp;lt;&#039;"),
    };
  });

  assert.deepEqual(results, {
    note: "<b>a</b><i></i>",
    escaped: "&lt;&amp;&#039;&quot;&gt;",
    unescaped: "&lt;'",
  });
}

/** Checks the functions that fill selects, lists and tables. */
export async function lists(page) {
  await checkOptions(page);
  await checkRows(page);
}

async function checkOptions(page) {
  const { options, listText } = await page.evaluate((markup) => {
    const { util } = dwr;
    util.addOptions("choices", ["gone"]);
    util.removeAllOptions("choices");

    // Each of these is another form of the arguments.
    const people = [{ id: 1, name: "Ann" }];
    util.addOptions("choices", [markup]);
    util.addOptions("choices", people, "name");
    util.addOptions("choices", people, "id", (person) => person.name, {});
    util.addOptions("choices", { k: "v" });
    util.addOptions("choices", { k: "v" }, false);
    util.addOptions("choices", { k: people[0] }, "id", "name");
    util.addOptions("list", [markup]);
    return {
      options: Array.from($("choices").options, (option) => `${option.value}=${option.text}`),
      listText: $("list").textContent,
    };
  }, MARKUP);

  assert.deepEqual(options, [`${MARKUP}=${MARKUP}`, "Ann=Ann", "1=Ann", "k=v", "v=k", "1=Ann"]);
  assert.equal(listText, MARKUP);
}

async function checkRows(page) {
  const { lastRow, ids } = await page.evaluate((markup) => {
    const { util } = dwr;
    util.addRows("rows", ["gone"], [String]);
    util.removeAllRows("rows", { filter: (row) => row.id !== "pattern" });

    const columns = [
      (text) => text,
      (text) => [text],
      (_text, cell) => `${cell.rowIndex}${cell.rowNum}${cell.cellNum}`,
      () => null,
      5,
    ];
    const rowCreator = (row) => (row.rowData ? document.createElement("tr") : null);
    util.addRows("rows", { key: markup, skipped: "" }, columns, { rowCreator });

    util.cloneNode("pattern", { idSuffix: "1" });
    util.cloneNode("pattern");
    return {
      lastRow: Array.from($("rows").lastChild.cells, (cell) => cell.textContent),
      ids: Array.from($("rows").querySelectorAll("[id]"), (element) => element.id),
    };
  }, MARKUP);

  assert.deepEqual(lastRow, [MARKUP, MARKUP, "key02", "", "5"]);
  assert.deepEqual(ids, ["pattern1", "cell1", "pattern", "cell"]);
}

/** Checks that the loading message is shown for as long as a call is in flight. */
export async function loadingMessage(page) {
  await page.evaluate(() => {
    dwr.util.useLoadingMessage();
    // The call is not awaited, because it ends only when the gate is opened below.
    globalThis.Desk.waitForGate();
  });
  await page.getByText("Loading").waitFor();
  await page.evaluate(() => globalThis.Desk.openGate());
  await page.getByText("Loading").waitFor({ state: "hidden" });
}

/** Checks `onReturn`, `selectRange`, `cloneNodeForValues` and the highlight handlers. */
export async function smallHelpers(page) {
  const results = await page.evaluate((markup) => {
    const { util } = dwr;
    document.body.innerHTML =
      '<input id="word" value="spanner"><input id="other"><p id="row" hidden><b id="row.name"></b></p>';

    const keys = [];
    for (const keyCode of [13, 65]) {
      util.onReturn({ keyCode }, () => keys.push(keyCode));
    }

    util.selectRange("word", 1, 4);
    const selected = [document.activeElement.id, $("word").selectionStart, $("word").selectionEnd];

    util.cloneNodeForValues("row", [{ name: "Ann" }, { name: markup }], {
      updateCloneStyle: { display: "block" },
    });
    const rows = Array.from(document.querySelectorAll("p"), (row) => [
      row.id,
      row.style.display,
      row.textContent,
    ]);

    util.setHighlightHandler(util.focusHighlightHandler);
    util.setValue("other", "a");
    util.yellowFadeHighlightHandler("word");
    util.borderFadeHighlightHandler("word");
    return {
      keys,
      selected,
      rows,
      highlights: [document.activeElement.id, $("word").getAnimations().length],
    };
  }, MARKUP);

  const rows = [
    ["row[0]", "block", "Ann"],
    ["row[1]", "block", MARKUP],
    ["row", "", ""],
  ];
  assert.deepEqual(results, {
    keys: [13],
    selected: ["word", 1, 4],
    rows,
    highlights: ["other", 2],
  });
}
