// Requests and replies of docs/protocol.md.

export const TYPE = { description: 1, block: 2, reply: 3, identify: 0x80, configure: 0x81, start: 0x82, load: 0x84 };
const PART_CODES = 128;

function crc32c(bytes) {
  let crc = ~0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
  }
  return ~crc >>> 0;
}

export function request(type, tag, body = []) {
  const content = Buffer.from([type, tag, ...body, 0, 0, 0, 0]);
  content.writeUInt32LE(crc32c(content.subarray(0, -4)), content.length - 4);
  const line = [0, 1];
  let run = 1;
  for (const byte of content) {
    if (byte !== 0) {
      line.push(byte);
      line[run]++;
    }
    if (byte === 0 || line[run] === 255) run = line.push(1) - 1;
  }
  return Buffer.from([...line, 0]);
}

// The requests that load a waveform, each with its tag. With no codes, they bring back the built-in one.
export function loadRequests(codes) {
  return Array.from({ length: Math.max(1, Math.ceil(codes.length / PART_CODES)) }, (_, tag) => {
    const offset = tag * PART_CODES;
    const words = [codes.length, offset, ...codes.slice(offset, offset + PART_CODES)];
    return {
      tag,
      bytes: request(
        TYPE.load,
        tag,
        words.flatMap((word) => [word & 255, word >> 8]),
      ),
    };
  });
}

// Gives a function that takes bytes, and calls `onPacket` with the type and body of each intact packet.
export function receiver(onPacket) {
  let stuffed = [];
  const finish = () => {
    const bytes = [];
    for (let at = 0; at < stuffed.length; at += stuffed[at]) {
      bytes.push(...stuffed.slice(at + 1, at + stuffed[at]));
      if (stuffed[at] < 255 && at + stuffed[at] < stuffed.length) bytes.push(0);
    }
    stuffed = [];
    const content = Buffer.from(bytes);
    if (content.length > 4 && crc32c(content.subarray(0, -4)) === content.readUInt32LE(content.length - 4)) {
      onPacket(content[0], content.subarray(1, -4));
    }
  };
  return (bytes) => bytes.forEach((byte) => (byte === 0 ? finish() : stuffed.push(byte)));
}
