/** For tests/calibration/science/test_compact.py: what the browser would send for the given samples. */

import { json } from "node:stream/consumers";
import { Framer } from "../link/framer.ts";
import { encode } from "../link/wire.ts";
import { Compactor } from "../signal/compact.ts";

const { settings, raw, values } = await json(process.stdin);
const compactor = new Compactor(settings, raw);
const frames = [];
let start = 0;
const framer = new Framer(raw, (frame) => {
  frames.push(Buffer.from(encode(compactor.compact({ ...frame, start }), 0)).toString("hex"));
  start += frame.samples;
});
framer.add({ values, contact: 0, gap: 0, lost: 0 }, 0);
framer.flush();
console.log(JSON.stringify({ description: compactor.description, frames }));
