// Shows the page that the address names, and keeps the header up to date.

import { showBean } from "./bean.js";
import { showConfiguration } from "./configuration.js";
import { html, problem, repeat } from "./dom.js";
import { showGraph } from "./graph.js";
import { base } from "./jolokia.js";
import { showServices } from "./services.js";
import { Tree } from "./tree.js";

const main = /** @type {HTMLElement} */ (document.querySelector("main"));
const health = /** @type {HTMLElement} */ (document.querySelector("#health"));

/** @type {Map<string, (page: HTMLElement, signal: AbortSignal) => Promise<void>>} */
const sections = new Map([
  ["graph", showGraph],
  ["services", showServices],
  ["configuration", showConfiguration],
]);

/** It stays while beans are chosen, so that its search and the focus do. */
let tree = new Tree();
let visit = new AbortController();

async function navigate() {
  visit.abort();
  visit = new AbortController();
  const { signal } = visit;
  const [, wanted = "", chosen = ""] = location.hash.split("/");
  const section = sections.has(wanted) ? wanted : "beans";
  for (const link of document.querySelectorAll("header nav a")) {
    link.ariaCurrent = link.getAttribute("href") === `#/${section}` ? "page" : null;
  }

  const page = html("div", { class: "page" });
  try {
    const show = sections.get(section);
    if (show) {
      main.replaceChildren(page);
      await show(page, signal);
    } else {
      await showBeans(page, decodeURIComponent(chosen), signal);
    }
  } catch (error) {
    page.replaceChildren(problem(error));
  }
}

/**
 * @param {HTMLElement} page
 * @param {string} chosen
 * @param {AbortSignal} signal
 */
async function showBeans(page, chosen, signal) {
  if (tree.element.isConnected) {
    tree.element.nextElementSibling?.replaceWith(page);
  } else {
    tree = new Tree();
    main.replaceChildren(html("div", { class: "split" }, tree.element, page));
  }
  await tree.refresh();
  if (!signal.aborted) await showBean(page, ...tree.choose(chosen), signal);
}

async function showHealth() {
  const report = await fetch(`${base}health`).then((response) => response.json()).catch(() => null);
  const down = Object.keys(report?.checks ?? {}).filter((name) => report.checks[name].status !== "UP");
  if (!report) health.textContent = "Unreachable";
  else if (down.length > 0) health.textContent = `Down: ${down.join(", ")}`;
  else health.textContent = report.ready ? "Healthy" : "Not ready";
  health.classList.toggle("bad", report?.status !== "UP");
}

addEventListener("hashchange", navigate);
addEventListener("keydown", (event) => {
  /** @type {HTMLElement | null} */
  const field = document.querySelector("input[type=search]");
  if (event.key === "/" && field && !document.activeElement?.matches("input, textarea")) {
    event.preventDefault();
    field.focus();
  }
});
navigate();
repeat(5000, new AbortController().signal, showHealth);
