// Drives the stock Jolokia client against the agent whose URL is the argument.

import assert from "node:assert/strict";
import Jolokia from "@jolokia.js/simple";

const CACHE = "shop:type=Cache,name=prices";
const headers = { Authorization: `Basic ${btoa("root:root-secret")}` };
const jolokia = new Jolokia({ url: process.argv[2], headers });

assert.equal((await jolokia.version()).protocol, "7.3");
assert.deepEqual(await jolokia.search("shop:*"), ["shop:name=prices,type=Cache"]);
assert.equal((await jolokia.list("shop/name=prices,type=Cache")).attr.MaxSize.type, "int");

for (const method of ["get", "post"]) {
  const value = async (request) => (await jolokia.request({ mbean: CACHE, ...request }, { method })).value;
  const label = `a/b! ${method}+é"%`;
  await value({ type: "write", attribute: "Label", value: label });
  assert.equal(await value({ type: "write", attribute: "Label", value: "" }), label);
  assert.equal(await value({ type: "write", attribute: "Label", value: null }), "");
  assert.equal((await value({ type: "read" })).Label, null);
  assert.equal(await value({ type: "read", attribute: "Sizes", path: "a!/b" }), 2);
  assert.equal(await value({ type: "exec", operation: "join", arguments: [["x", "y"], 2] }), "x+yx+y");
}

const bulk = await jolokia.request([
  { type: "read", mbean: CACHE, attribute: ["Hits"] },
  { type: "read", mbean: "shop:type=Nothing" },
]);
assert.deepEqual([bulk[0].value, bulk[1].status], [{ Hits: 42 }, 404]);

let callback;
const heard = new Promise((resolve) => (callback = resolve));
await jolokia.addNotificationListener({ mode: "pull", mbean: CACHE, filter: ["cache."], handback: "mine", callback });
jolokia.start(20);
await jolokia.execute(CACHE, "evictOlder", 60);
const { handback, notifications } = await heard;
jolokia.stop();
assert.deepEqual([handback, notifications.map((it) => [it.type, it.userData])], ["mine", [["cache.evicted", 60]]]);
console.log("all is well");
