// This file is never run. tsc checks it against the type declarations that the server generates.

import engine from "./engine.mjs";
import desk, { Desk as named, type Parcel } from "./interface/Desk.mjs";
import "./interface/Global.js";

const parcel: Parcel = { count: 1, label: "a", ratio: 0.5, sent: new Date(), size: "Large", tags: [] };
const year: number = (await desk.echo(parcel)).sent.getFullYear();
const url: string = await named.reverse(new Blob([await desk.greet()]));
await desk.receive([document.createElement("input")], { progressHandler: (sent, total) => sent / total });
Desk.add(year, 1, (sum) => sum.toFixed());
Desk.show("a", { callback: (text) => text.length, timeout: 5 });
engine.openInDownload(url);

// @ts-expect-error: the first argument has to be a number
desk.add("1", 2);
// @ts-expect-error: `Huge` is not a variant of the enum
desk.echo({ ...parcel, size: "Huge" });
// @ts-expect-error: `note` is optional
(await desk.echo(parcel)).note.length;
