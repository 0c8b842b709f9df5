// The commands behind scripts/firmware.
import path from 'node:path';
import { parseArgs } from 'node:util';
import { feed, GAIN, serve } from './bench.mjs';
import { Chip } from './chip.mjs';
import { INPUTS, readElf, readUf2, withSettings, writeUf2 } from './image.mjs';
import { load, waveform } from './load.mjs';
import { inScratchFolder, isoline, readRecording, Refusal } from './recording.mjs';

// A longer recording is cut to this, unless --from or --to chooses a part.
const PLAYED_SECONDS = 600;

const commands = {
  pack(programs, images, ...args) {
    const { values } = parseArgs({ args, options: { gain: { type: 'string' }, leads: { type: 'string' } } });
    const [gain, leads] = [Number(values.gain ?? 0), Number(values.leads ?? 0)];
    if ('gain' in values && !(gain >= 0.001 && gain <= 1e6))
      throw new Refusal('--gain takes 0.001 to 1000000, such as 1100');
    if ('leads' in values && ![1, 2, 3, 4].includes(leads)) throw new Refusal('--leads takes 1 to 4');
    const recorder = readElf(path.join(programs, 'recorder'));
    const files = Object.keys(INPUTS).map((model) => [
      `recorder-${model}`,
      withSettings(recorder, { model, gain, leads }),
    ]);
    for (const [name, image] of [...files, ['simulator', readElf(path.join(programs, 'simulator'))]]) {
      const file = path.join(images, `${name}.uf2`);
      writeUf2(file, image);
      console.log(file);
    }
  },

  async emulate(images, file, ...options) {
    const isChosen = options.some((option) => /^--(from|to)\b/.test(option));
    const recording = await inScratchFolder((folder) => {
      if (!file) isoline('simulate', '--out', (file = path.join(folder, 'heart.h5')));
      return readRecording(file, isChosen ? options : [...options, '--to', String(PLAYED_SECONDS)]);
    });
    const leads = Math.min(recording.leads.length, INPUTS.xiao);
    const model = leads > INPUTS.pico ? 'xiao' : 'pico';
    const image = readUf2(path.join(images, `recorder-${model}.uf2`));
    const chip = new Chip(withSettings(image, { model, leads, gain: GAIN, simulated: true }));
    feed(chip, recording);
    console.log(process.env.TERMINAL_PATH);
    let hasWarned = false;
    const onLate = () => {
      if (!hasWarned)
        console.error('warning: the emulator is behind real time. Give isoline --rate, or it may measure a slow clock');
      hasWarned = true;
    };
    await serve(chip, { onLate });
  },

  async load(port, file, ...options) {
    const codes = file ? await waveform(file, options) : [];
    await load(port, codes);
    console.log(file ? `Loaded ${codes.length} ms` : 'The built-in beat is back');
  },
};

try {
  await commands[process.argv[2]](...process.argv.slice(3));
} catch (error) {
  if (!(error instanceof Refusal || error.code?.startsWith('ERR_PARSE_ARGS'))) throw error;
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
}
