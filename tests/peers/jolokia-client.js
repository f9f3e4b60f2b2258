// Tests an agent with Jolokia's own JavaScript client. Usage: node jolokia-client.js <agent URL>

import assert from "node:assert/strict";
import Jolokia from "@jolokia.js/simple";

const CACHE = "shop:type=Cache,name=prices";
const headers = { Authorization: `Basic ${btoa("root:root-secret")}` };
const jolokia = new Jolokia({ url: process.argv[2], headers });

assert.equal((await jolokia.version()).protocol, "7.3");
assert.deepEqual(await jolokia.search("shop:*"), ["shop:name=prices,type=Cache"]);
assert.equal((await jolokia.list("shop/name=prices,type=Cache")).attr.MaxSize.type, "int");

for (const method of ["get", "post"]) {
  const send = async (request) => {
    const response = await jolokia.request({ mbean: CACHE, ...request }, { method });
    return response.value;
  };

  // The label has characters that a GET has to escape. A write returns the previous value.
  const label = `a/b! ${method}+é"%`;
  await send({ type: "write", attribute: "Label", value: label });
  assert.equal(await send({ type: "write", attribute: "Label", value: "" }), label);
  assert.equal(await send({ type: "write", attribute: "Label", value: null }), "");
  assert.equal((await send({ type: "read" })).Label, null);
  assert.equal(await send({ type: "read", attribute: "Sizes", path: "a!/b" }), 2);
  assert.equal(
    await send({ type: "exec", operation: "join", arguments: [["x", "y"], 2] }),
    "x+yx+y",
  );
}

// A request that fails does not affect the others in its batch.
const bulk = await jolokia.request([
  { type: "read", mbean: CACHE, attribute: ["Hits"] },
  { type: "read", mbean: "shop:type=Nothing" },
]);
assert.deepEqual(bulk[0].value, { Hits: 42 });
assert.equal(bulk[1].status, 404);

let callback;
const notified = new Promise((resolve) => {
  callback = resolve;
});
await jolokia.addNotificationListener({
  mode: "pull",
  mbean: CACHE,
  filter: ["cache."],
  handback: "mine",
  callback,
});
jolokia.start(20);
await jolokia.execute(CACHE, "evictOlder", 60);
const { handback, notifications } = await notified;
jolokia.stop();
assert.equal(handback, "mine");
const received = notifications.map(({ type, userData }) => [type, userData]);
assert.deepEqual(received, [["cache.evicted", 60]]);

console.log("all is well");
