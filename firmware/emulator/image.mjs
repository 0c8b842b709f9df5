// Flash images: from the linker's ELF, with a recorder's settings, to and from UF2.
import fs from 'node:fs';

const FLASH = 0x10000000;
const PAGE = 256;
const BLOCK = 512;
const RP2040_FAMILY = 0xe48bff56;
const SETTINGS_MARKER = 'ISOLINE-SETTINGS';
export const INPUTS = { pico: 3, xiao: 4 };

function joined(parts) {
  const end = Math.max(...parts.map(({ address, bytes }) => address + bytes.length));
  const image = Buffer.alloc(Math.ceil((end - FLASH) / PAGE) * PAGE);
  for (const { address, bytes } of parts) image.set(bytes, address - FLASH);
  return image;
}

export function readElf(path) {
  const elf = fs.readFileSync(path);
  const segments = Array.from({ length: elf.readUInt16LE(44) }, (_, index) => {
    const field = (offset) => elf.readUInt32LE(elf.readUInt32LE(28) + index * elf.readUInt16LE(42) + offset);
    return { isLoaded: field(0) === 1, address: field(12), bytes: elf.subarray(field(4), field(4) + field(16)) };
  });
  return joined(segments.filter(({ isLoaded, bytes }) => isLoaded && bytes.length > 0));
}

export function readUf2(path) {
  const uf2 = fs.readFileSync(path);
  const block = (start) => ({
    address: uf2.readUInt32LE(start + 12),
    bytes: uf2.subarray(start + 32, start + 32 + PAGE),
  });
  return joined(Array.from({ length: uf2.length / BLOCK }, (_, index) => block(index * BLOCK)));
}

export function writeUf2(path, image) {
  const pages = image.length / PAGE;
  const uf2 = Buffer.alloc(pages * BLOCK);
  for (let page = 0; page < pages; page++) {
    const block = uf2.subarray(page * BLOCK);
    const header = [0x0a324655, 0x9e5d5157, 0x2000, FLASH + page * PAGE, PAGE, page, pages, RP2040_FAMILY];
    header.forEach((word, index) => block.writeUInt32LE(word, 4 * index));
    image.copy(block, 32, page * PAGE, (page + 1) * PAGE);
    block.writeUInt32LE(0x0ab16f30, BLOCK - 4);
  }
  fs.writeFileSync(path, uf2);
}

// The layout is that of `Settings` in firmware/logic.
export function withSettings(image, { model, leads = 0, simulated = false, gain = 0 }) {
  const marker = image.indexOf(SETTINGS_MARKER);
  if (marker < 0 || marker !== image.lastIndexOf(SETTINGS_MARKER))
    throw new Error('the image has no place for settings');
  const copy = Buffer.from(image);
  const start = marker + SETTINGS_MARKER.length;
  copy.set([Object.keys(INPUTS).indexOf(model), leads, Number(simulated)], start);
  copy.writeFloatLE(gain, start + 4);
  return copy;
}
