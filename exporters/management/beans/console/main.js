// Shows the page that the URL's fragment names, and keeps the health status in the header current.

import { showBean } from "./bean.js";
import { showConfiguration } from "./configuration.js";
import { errorMessage, html, poll } from "./dom.js";
import { showGraph } from "./graph.js";
import { baseUrl } from "./jolokia.js";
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

/** The tree is kept when another bean is selected, so that it keeps its search and the focus. */
let tree = new Tree();
/** Aborted on navigation, which stops the polling of the previous page. */
let currentPage = new AbortController();

async function navigate() {
  currentPage.abort();
  currentPage = new AbortController();
  const { signal } = currentPage;

  // The fragment is `#/<section>` or `#/beans/<name>`.
  const [, requestedSection = "", beanName = ""] = location.hash.split("/");
  const section = sections.has(requestedSection) ? requestedSection : "beans";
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
      await showBeans(page, decodeURIComponent(beanName), signal);
    }
  } catch (error) {
    page.replaceChildren(errorMessage(error));
  }
}

/**
 * Shows the tree of beans beside the bean `beanName`, or beside the first bean if that is empty.
 * @param {HTMLElement} page
 * @param {string} beanName
 * @param {AbortSignal} signal
 */
async function showBeans(page, beanName, signal) {
  if (tree.element.isConnected) {
    tree.element.nextElementSibling?.replaceWith(page);
  } else {
    tree = new Tree();
    main.replaceChildren(html("div", { class: "split" }, tree.element, page));
  }
  await tree.refresh();
  if (signal.aborted) return;

  const [name, info] = tree.select(beanName);
  await showBean(page, name, info, signal);
}

async function showHealth() {
  const report = await fetch(`${baseUrl}health`)
    .then((response) => response.json())
    .catch(() => null);
  const checks = report?.checks ?? {};
  const down = Object.keys(checks).filter((name) => checks[name].status !== "UP");

  if (!report) {
    health.textContent = "Unreachable";
  } else if (down.length > 0) {
    health.textContent = `Down: ${down.join(", ")}`;
  } else {
    health.textContent = report.ready ? "Healthy" : "Not ready";
  }
  health.classList.toggle("bad", report?.status !== "UP");
}

/**
 * Moves the focus to the search field when `/` is pressed outside a text field.
 * @param {KeyboardEvent} event
 */
function focusSearchOnSlash(event) {
  /** @type {HTMLElement | null} */
  const field = document.querySelector("input[type=search]");
  if (event.key === "/" && field && !document.activeElement?.matches("input, textarea")) {
    event.preventDefault();
    field.focus();
  }
}

addEventListener("hashchange", navigate);
addEventListener("keydown", focusSearchOnSlash);
navigate();
poll(5000, new AbortController().signal, showHealth);
