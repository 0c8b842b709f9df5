// Recordings of any format, read through `isoline convert`.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

// A mistake of the user's, which is shown with no stack.
export class Refusal extends Error {}

export function isoline(...args) {
  const { status, error, stdout, stderr } = spawnSync(process.env.ISOLINE, args, {
    encoding: 'utf8',
    maxBuffer: Infinity,
  });
  if (status !== 0) throw new Refusal(error?.message ?? stderr.trim().replace(/^error: /, ''));
  return stdout;
}

export async function inScratchFolder(work) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'isoline-firmware-'));
  try {
    return await work(folder);
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
}

// Values are millivolts, or counts if a lead is uncalibrated. A missing one is NaN.
export function readRecording(file, options = []) {
  return inScratchFolder((folder) => {
    const table = path.join(folder, 'samples.csv');
    isoline('convert', file, table, ...options);
    const [header, ...lines] = fs.readFileSync(table, 'utf8').trimEnd().split(/\r?\n/);
    if (lines.length < 2) throw new Refusal(`${file} has fewer than two samples. Choose another recording`);
    const names = header.match(/("([^"]|"")*"|[^,])+/g).slice(1);
    const leads = names.map((name) => ({
      isCalibrated: /\(mV\)"?$/.test(name),
      values: new Float64Array(lines.length),
    }));
    lines.forEach((line, index) => {
      const cells = line.split(',');
      leads.forEach((lead, column) => (lead.values[index] = parseFloat(cells[column + 1])));
    });
    return { leads, rateHz: (lines.length - 1) / parseFloat(lines.at(-1)), samples: lines.length };
  });
}

// A lead as a function from seconds to millivolts: interpolated, repeated for ever, and 0 where it is missing.
// An uncalibrated lead is given a span of 2 mV about its mean.
export function player({ isCalibrated, values }, rateHz) {
  let mv = values;
  if (!isCalibrated) {
    const present = values.filter(Number.isFinite).sort();
    const mean = present.reduce((sum, value) => sum + value, 0) / present.length;
    mv = values.map((value) => (2 * (value - mean)) / (present.at(-1) - present[0]));
  }
  mv = mv.map((value) => (Number.isFinite(value) ? value : 0));
  return (seconds) => {
    const position = seconds * rateHz;
    const index = Math.floor(position);
    const before = mv[index % mv.length];
    return before + (position - index) * (mv[(index + 1) % mv.length] - before);
  };
}

export const toCode = (mv, codesPerMv) => Math.max(0, Math.min(4095, Math.round(2048 + mv * codesPerMv)));
