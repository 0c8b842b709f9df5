// An emulated recorder on a bench: a recording at its inputs, and its USB port on a pseudo-terminal.
import fs from 'node:fs';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { player, toCode } from './recording.mjs';

// 5 µV a code, as in the MIT-BIH records, which leaves room for ±10 mV.
export const CODES_PER_MV = 200;
export const GAIN = (CODES_PER_MV * 3300) / 4096;
const STEP_MS = 5;
const LATE_MS = 2000;

// The recording begins anew with each stream. `onConversion` is told each code, and its time in the stream.
export function feed(chip, { leads, rateHz }, onConversion = () => {}) {
  const players = leads.map((lead) => player(lead, rateHz));
  let startNs = 0;
  const { adc } = chip.mcu;
  const write = adc.writeUint32.bind(adc);
  adc.writeUint32 = (offset, value) => {
    const startsMany = offset === 0 && value & 8;
    if (startsMany) startNs = chip.clock.nanos;
    write(offset, value);
  };
  chip.analogInput = (input) => {
    const seconds = (chip.clock.nanos - startNs) / 1e9;
    const code = toCode(players[input]?.(seconds) ?? 0, CODES_PER_MV);
    onConversion(input, code, seconds);
    return code;
  };
}

// Gives the count of a read or write that does not block: 0 if it would, and null if the other side is closed.
export function attempt(transfer) {
  try {
    return transfer();
  } catch (error) {
    if (error.code === 'EAGAIN' || error.code === 'EBUSY') return 0;
    if (error.code === 'EIO') return null;
    throw error;
  }
}

// A real port forgets its unread bytes when it is closed, but a pseudo-terminal keeps them for the next program.
function discardUnread() {
  const { O_RDONLY, O_NOCTTY, O_NONBLOCK } = fs.constants;
  const port = attempt(() => fs.openSync(process.env.TERMINAL_PATH, O_RDONLY | O_NOCTTY | O_NONBLOCK));
  if (!port) return;
  while (attempt(() => fs.readSync(port, Buffer.alloc(4096))));
  fs.closeSync(port);
}

// Runs the chip on the pseudo-terminal of terminal.py until `isDone`. The chip is never ahead of the clock, makes up
// for any delay, and waits while the terminal is full. So a busy computer makes samples late, but loses none.
export async function serve(chip, { isDone = () => false, onLate = () => {} } = {}) {
  const terminal = Number(process.env.TERMINAL_FD);
  const input = Buffer.alloc(256);
  let output = Buffer.alloc(0);
  let wasOpen = true;
  let originMs = performance.now() - chip.ms;
  chip.onUsbBytes = (bytes) => (output = Buffer.concat([output, bytes]));
  while (!isDone()) {
    const count = attempt(() => fs.readSync(terminal, input));
    const isOpen = count !== null;
    if (wasOpen && !isOpen) discardUnread();
    if (isOpen !== wasOpen) chip.setPortOpen((wasOpen = isOpen));
    if (isOpen) {
      chip.sendUsb(input.subarray(0, count));
      if (output.length > 0) output = output.subarray(attempt(() => fs.writeSync(terminal, output)) ?? 0);
    } else {
      output = Buffer.alloc(0);
      originMs = Math.max(originMs, performance.now() - chip.ms - 2 * STEP_MS);
    }
    const behindMs = performance.now() - originMs - chip.ms;
    if (behindMs > LATE_MS) onLate();
    if (behindMs < STEP_MS || output.length > 0) {
      await setTimeout(1);
    } else {
      chip.run(STEP_MS);
      await setImmediate();
    }
  }
  discardUnread();
  while (attempt(() => fs.readSync(terminal, input)));
}
