// Runs fastdds_peer, and turns its CDR to and from JSON with Foxglove's codec and definitions.
// Usage: peer.mjs FASTDDS_PEER DOMAIN. Each line that it reads or writes is one object.

import { spawn } from "node:child_process";
import { createInterface } from "node:readline";

import common from "@foxglove/rosmsg-msgs-common";
import codec from "@foxglove/rosmsg2-serialization";

// CDR pads a message to a multiple of this.
const ALIGNMENT = 4;

const [program, domain] = process.argv.slice(2);
const peer = spawn(program, [domain], { stdio: ["pipe", "pipe", "inherit"] });
peer.on("exit", (code) => process.exit(code ?? 1));
const codecs = new Map();

// A type's own definition, and then those that it uses.
function definitionsOf(type) {
  const own = common.ros2humble[type];
  const used = own.definitions.filter((field) => field.isComplex);
  return [...new Set([own, ...used.flatMap((field) => definitionsOf(field.type))])];
}

function obey({ command, topic, type, reliable, latched, message, cdr }) {
  if (command === "send") {
    const hex = cdr ?? Buffer.from(codecs.get(topic).writer.writeMessage(message)).toString("hex");
    return `send rt${topic} ${hex}`;
  }
  const definitions = definitionsOf(type);
  codecs.set(topic, {
    reader: new codec.MessageReader(definitions),
    writer: new codec.MessageWriter(definitions),
  });
  const qos = `${reliable ? "reliable" : "best_effort"} ${latched ? "latched" : "volatile"}`;
  return `${command} rt${topic} ${type.replace("/", "::msg::dds_::")}_ ${qos}`;
}

function decode(topic, hex) {
  const bytes = new Uint8Array(Buffer.from(hex, "hex"));
  const { reader } = codecs.get(topic);
  const message = reader.readMessage(bytes);
  if (bytes.length - reader.lastReadByteLength() >= ALIGNMENT) {
    throw new Error(`a message on ${topic} is longer than its type`);
  }
  return message;
}

createInterface({ input: process.stdin })
  .on("line", (line) => peer.stdin.write(`${obey(JSON.parse(line))}\n`))
  .on("close", () => peer.stdin.end());

createInterface({ input: peer.stdout }).on("line", (line) => {
  const [event, name, hex] = line.split(" ");
  // The rest is Fast DDS's own log.
  if (event !== "matched" && event !== "message") return console.error(line);
  const topic = name.slice("rt".length);
  const plain = (_, value) => (ArrayBuffer.isView(value) ? Array.from(value) : value);
  console.log(JSON.stringify({ event, topic, message: hex && decode(topic, hex) }, plain));
});
