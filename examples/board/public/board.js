// The server generates these two modules. `Board` has one function for each method of the service.
import engine from "/dwr/engine.mjs";
import Board from "/dwr/interface/Board.mjs";

/** @typedef {{ symbol: string, price: number, at: Date }} Quote */

const { util } = globalThis.dwr;

/**
 * One function for each column of the table, which returns the text of that column's cell.
 * @type {((quote: Quote) => string)[]}
 */
const COLUMNS = [
  (quote) => quote.symbol,
  (quote) => quote.price.toFixed(2),
  (quote) => quote.at.toLocaleTimeString(),
];

/** @param {Quote[]} quotes */
function showQuotes(quotes) {
  util.removeAllRows("quotes");
  util.addRows("quotes", quotes, COLUMNS);
}

/**
 * Shows how many bytes of an upload have been sent.
 * @param {number} sent
 * @param {number} total
 */
function progressHandler(sent, total) {
  util.byId("progress").value = sent / total;
}

util.byId("file").addEventListener("change", async ({ target }) => {
  try {
    const count = await Board.import(target, { progressHandler });
    util.setValue("status", `${count} prices were read.`);
  } catch (error) {
    util.setValue("status", error.message);
  }
});

util.byId("export").addEventListener("click", async () => {
  engine.openInDownload(await Board.export());
});

// Let the server call `showQuotes`, and keep a request open so that its calls arrive at once.
engine.onPush("showQuotes", showQuotes);
engine.setPollStatusHandler((isOnline) => {
  util.setValue("status", isOnline ? "" : "The server cannot be reached.");
});
engine.setActiveReverseAjax(true);

showQuotes(await Board.quotes());
