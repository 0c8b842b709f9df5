// Sends a waveform to the patient simulator.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { attempt } from './bench.mjs';
import { player, readRecording, Refusal, toCode } from './recording.mjs';
import { loadRequests, receiver, TYPE } from './wire.mjs';

const RATE_HZ = 1000;
const MAX_SECONDS = 30;
const CODES_PER_MV = 400;
const REPLY_PATIENCE_MS = 2000;
const TRIES = 5;

// The DAC codes of a recording's first lead.
export async function waveform(file, options) {
  const { leads, rateHz, samples } = await readRecording(file, options);
  const count = Math.round((samples / rateHz) * RATE_HZ);
  if (count < 1 || count > MAX_SECONDS * RATE_HZ) {
    throw new Refusal(
      `the simulator holds 1 ms to ${MAX_SECONDS} s, not ${count / RATE_HZ} s. Choose a part with --from and --to`,
    );
  }
  const mvAt = player(leads[0], rateHz);
  const mv = Array.from({ length: count }, (_, index) => mvAt(index / RATE_HZ));
  if (mv.some((value) => Math.abs(value) > 2047 / CODES_PER_MV))
    console.error('warning: values beyond ±5.1 mV are clipped');
  return mv.map((value) => toCode(value, CODES_PER_MV));
}

function open(port) {
  const { O_RDWR, O_NOCTTY, O_NONBLOCK } = fs.constants;
  let descriptor;
  try {
    descriptor = fs.openSync(port, O_RDWR | O_NOCTTY | O_NONBLOCK);
  } catch (error) {
    throw new Refusal(`${port} cannot be opened (${error.code}). \`isoline ports\` lists the ports`);
  }
  if (spawnSync('stty', ['-F', port, 'raw', '-echo']).status !== 0) {
    throw new Refusal(`${port} is not a serial port. \`isoline ports\` lists them`);
  }
  return descriptor;
}

export async function load(port, codes) {
  const descriptor = open(port);
  const input = Buffer.alloc(256);
  let reply;
  const receive = receiver((type, body) => type === TYPE.reply && (reply = body));
  for (const { tag, bytes } of loadRequests(codes)) {
    for (let tries = 0; reply?.[0] !== tag; tries++) {
      if (tries === TRIES) throw new Refusal(`${port} does not answer. Check that it is the simulator's port`);
      attempt(() => fs.writeSync(descriptor, bytes));
      for (const end = performance.now() + REPLY_PATIENCE_MS; reply?.[0] !== tag && performance.now() < end;) {
        await setTimeout(1);
        receive(input.subarray(0, attempt(() => fs.readSync(descriptor, input)) ?? 0));
      }
    }
    if (reply[1] !== 0) throw new Refusal(`${port} has refused the waveform. Check that it runs the simulator image`);
  }
  fs.closeSync(descriptor);
}
