// `dwr.engine` as an ES module.

import "./engine.js";

const { engine } = globalThis.dwr;
engine._locate(import.meta.url);

export default engine;
