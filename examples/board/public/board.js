import engine from "/dwr/engine.mjs";
import Board from "/dwr/interface/Board.mjs";

/** @typedef {{ symbol: string, price: number, at: Date }} Quote */

const { util } = globalThis.dwr;

/** @type {((quote: Quote) => string)[]} */
const CELLS = [(quote) => quote.symbol, (quote) => quote.price.toFixed(2), (quote) => quote.at.toLocaleTimeString()];

/** @param {Quote[]} quotes */
function showQuotes(quotes) {
  util.removeAllRows("quotes");
  util.addRows("quotes", quotes, CELLS);
}

/**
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
util.byId("export").addEventListener("click", async () => engine.openInDownload(await Board.export()));

engine.onPush("showQuotes", showQuotes);
engine.setPollStatusHandler((isOnline) => util.setValue("status", isOnline ? "" : "The server is away."));
engine.setActiveReverseAjax(true);
showQuotes(await Board.quotes());
