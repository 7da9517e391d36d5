// A vehicle that drives 100 m east. Its odometer reads 3% long, and fixes correct it.
//
// Usage: node vehicle.js HOST:PORT, with DRIFTLESS_TOKEN and DRIFTLESS_TLS_CA if the server needs
// them.
import { readFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";

import { create } from "@bufbuild/protobuf";
import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import { createClient } from "@connectrpc/connect";
import { createGrpcTransport } from "@connectrpc/connect-node";

import {
  Localization,
  LocalizeRequestSchema,
  TrackingState,
} from "./generated/driftless/v1/localization_pb.js";
import { FixSchema, MeasurementSchema } from "./generated/driftless/v1/measurement_pb.js";

/** @param {number} step */
function measure(step) {
  const fix = create(FixSchema, {
    position: { case: "mapPosition", value: { x: step } },
    covariance: { xx: 0.01, yy: 0.01 },
  });
  return create(MeasurementSchema, {
    sequence: BigInt(step + 1),
    time: timestampFromMs(500 * step),
    odometry: { odomFromBody: { case: "planar", value: { x: 1.03 * step } } },
    fix: step % 10 === 0 ? fix : undefined,
  });
}

async function* requests() {
  yield create(LocalizeRequestSchema, {
    request: { case: "open", value: { map: "depot", vehicle: "node-1" } },
  });
  for (let step = 0; step <= 100; step++) {
    await setTimeout(10); // Where a vehicle would wait for its sensors.
    yield create(LocalizeRequestSchema, { request: { case: "measurement", value: measure(step) } });
  }
}

if (process.argv.length !== 3) {
  console.error("Usage: node vehicle.js HOST:PORT");
  process.exit(2);
}
const { DRIFTLESS_TOKEN: token, DRIFTLESS_TLS_CA: ca } = process.env;
const transport = createGrpcTransport({
  baseUrl: `${ca ? "https" : "http"}://${process.argv[2]}`,
  nodeOptions: ca ? { ca: readFileSync(ca) } : {},
});
const responses = createClient(Localization, transport).localize(requests(), {
  headers: token ? { authorization: `Bearer ${token}` } : {},
});

for await (const { response } of responses) {
  if (response.case === "refusal") {
    console.error(`refused ${response.value.field}: ${response.value.reason}`);
  } else if (response.case === "estimate") {
    const { sequence, mapFromBody: pose, state } = response.value;
    console.log(`${sequence} ${pose?.x.toFixed(3)} ${pose?.y.toFixed(3)} ${TrackingState[state]}`);
  }
}
