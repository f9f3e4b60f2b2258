/* global dwr, DWRUtil, $ */
import assert from "node:assert/strict";

const HOSTILE = "<img src=x>&";

export async function fields(page) {
  const data = { name: "Ann", address: { city: "Oslo" }, size: 2, many: ["a", "c"], rush: true, extras: ["y"], pay: "card", note: HOSTILE, lines: [{ sku: 7 }], absent: 1 };
  const [read, form, others] = await page.evaluate((data) => {
    DWRUtil.setValues(data);
    const filled = [dwr.util.getValues(structuredClone(data)), dwr.util.getValues("order")];
    dwr.util.setValue("size", "small");
    dwr.util.setValue("customer", null);
    dwr.util.setValue("pay", "neither");
    dwr.util.setValue("absent", 1);
    const others = [dwr.util.getText("size"), $("name").value, dwr.util.getValue("pay"), dwr.util.getValue("absent"), dwr.util.getValue("file") === $("file"), document.images.length];
    dwr.util.setValue("note", "<b>a</b>", { escapeHtml: false });
    dwr.util.setValue("note", document.createElement("i"));
    dwr.util.setEscapeHtml(false);
    return [...filled, [...others, dwr.util.getValue("note"), dwr.util.escapeHtml(`<&'">`), dwr.util.unescapeHtml("&amp;lt;&#039;")]];
  }, data);
  assert.deepEqual(read, { ...data, size: "2", lines: [{ sku: "7" }] });
  assert.deepEqual(form, { customer: "Ann", "address.city": "Oslo", size: "2", many: ["a", "c"], rush: true, extras: ["y"], pay: "card" });
  assert.deepEqual(others, ["small", "", false, "", true, 0, "<b>a</b><i></i>", "&lt;&amp;&#039;&quot;&gt;", "&lt;'"]);
}

export async function lists(page) {
  const [options, items, rows, ids] = await page.evaluate((hostile) => {
    const { util } = dwr;
    const people = [{ id: 1, name: "Ann" }];
    util.addOptions("choices", ["gone"]);
    util.removeAllOptions("choices");
    const forms = [[[hostile]], [people, "name"], [people, "id", (person) => person.name, {}], [{ k: "v" }], [{ k: "v" }, false], [{ k: people[0] }, "id", "name"]];
    forms.forEach((rest) => util.addOptions("choices", ...rest));
    util.addOptions("list", [hostile]);
    util.addRows("rows", ["gone"], [String]);
    util.removeAllRows("rows", { filter: (row) => row.id !== "pattern" });
    const cells = [(text) => text, (text) => [text], (_, facts) => `${facts.rowIndex}${facts.rowNum}${facts.cellNum}`, () => null, 5];
    util.addRows("rows", { key: hostile, skipped: "" }, cells, { rowCreator: (facts) => (facts.rowData ? document.createElement("tr") : null) });
    util.cloneNode("pattern", { idSuffix: "1" });
    util.cloneNode("pattern");
    return [
      Array.from($("choices").options, (option) => `${option.value}=${option.text}`),
      $("list").textContent,
      Array.from($("rows").lastChild.cells, (cell) => cell.textContent),
      Array.from($("rows").querySelectorAll("[id]"), (element) => element.id),
    ];
  }, HOSTILE);
  assert.deepEqual(options, [`${HOSTILE}=${HOSTILE}`, "Ann=Ann", "1=Ann", "k=v", "v=k", "1=Ann"]);
  assert.deepEqual([items, rows, ids], [HOSTILE, [HOSTILE, HOSTILE, "key02", "", "5"], ["pattern1", "cell1", "pattern", "cell"]]);
}

export async function loadingMessage(page) {
  await page.evaluate(() => void (dwr.util.useLoadingMessage(), globalThis.Desk.waitForGate()));
  await page.getByText("Loading").waitFor();
  await page.evaluate(() => globalThis.Desk.openGate());
  await page.getByText("Loading").waitFor({ state: "hidden" });
}

export async function smallHelpers(page) {
  const seen = await page.evaluate((hostile) => {
    const { util } = dwr;
    document.body.innerHTML = '<input id="word" value="spanner"><input id="other"><p id="row" hidden><b id="row.name"></b></p>';
    const keys = [];
    [{ keyCode: 13 }, { keyCode: 65 }].forEach((event) => util.onReturn(event, () => keys.push(event.keyCode)));
    util.selectRange("word", 1, 4);
    const selected = [document.activeElement.id, $("word").selectionStart, $("word").selectionEnd];
    util.cloneNodeForValues("row", [{ name: "Ann" }, { name: hostile }], { updateCloneStyle: { display: "block" } });
    const rows = Array.from(document.querySelectorAll("p"), (row) => [row.id, row.style.display, row.textContent]);
    util.setHighlightHandler(util.focusHighlightHandler);
    util.setValue("other", "a");
    util.yellowFadeHighlightHandler("word");
    util.borderFadeHighlightHandler("word");
    return { keys, selected, rows, highlights: [document.activeElement.id, $("word").getAnimations().length] };
  }, HOSTILE);
  const rows = [["row[0]", "block", "Ann"], ["row[1]", "block", HOSTILE], ["row", "", ""]];
  assert.deepEqual(seen, { keys: [13], selected: ["word", 1, 4], rows, highlights: ["other", 2] });
}
