import { truncateSync } from 'node:fs';
import { expect, test } from 'vitest';
import { decodeText } from '../../src/cli/decode.js';
import { LIMITS } from '../../src/input/ir/limits.js';
import { copy, sandbox } from './command.js';

const TEXT = '#loc = loc("/home/rené/核/𝒳.py":1:1)\nmodule {\n}\n';
const utf16 = (text) => Buffer.from(text, 'utf16le');
const utf32 = (text) => Buffer.from(Uint32Array.from(text, (character) => character.codePointAt(0)).buffer);

const ENCODINGS = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-16LE': utf16,
  'UTF-16BE': (text) => utf16(text).swap16(),
  'UTF-32LE': utf32,
  'UTF-32BE': (text) => utf32(text).swap32(),
};

test.each(Object.entries(ENCODINGS))('%s is read with or without a mark, and with any line ends', (_, encode) => {
  for (const mark of ['', '\uFEFF']) {
    for (const end of ['\n', '\r\n', '\r', '\r\r\n']) {
      expect(decodeText(encode(mark + TEXT.replaceAll('\n', end)), 'k')).toBe(TEXT);
    }
    expect(decodeText(encode(`${mark}{}`), 'k')).toBe('{}');
    expect(decodeText(encode(mark), 'k')).toBe('');
  }
});

test('Latin-1 bytes are read, also among UTF-8', () => {
  expect(decodeText(Buffer.concat([Buffer.from('"rené" ', 'latin1'), Buffer.from('"核"')]), 'k')).toBe('"rené" "核"');
});

test('a damaged wide file is refused', () => {
  expect(() => decodeText(utf16(TEXT).subarray(0, -1), 'k')).toThrow('k: this UTF-16 file ends in the middle');
  expect(() => decodeText(Buffer.concat([utf32(TEXT), Buffer.alloc(4, 0xff)]), 'k')).toThrow('no character');
});

test('kernels, contracts and policies are all decoded', async () => {
  const policy = { rules: [{ conditions: { all: [] }, event: { type: 'allow' } }] };
  const files = { 'k.ttir': copy(), 'c.json': '{"args":\n{"n": 3}}', 'p.json': JSON.stringify(policy) };
  const { run, write } = sandbox(files);
  const compile = 'compile k.ttir --contract c.json --policy p.json --no-cache';
  const clean = await run(compile);
  expect(clean.status).toBe(0);
  for (const [name, text] of Object.entries(files)) write(name, utf16(`\uFEFF${text.replaceAll('\n', '\r\n')}`));
  expect(await run(compile)).toEqual(clean);
});

test('input beyond the size limit is refused, from a file, a device or a pipe', async () => {
  const { run, path } = sandbox({ 'huge.ttir': '' });
  truncateSync(path('huge.ttir'), 2 ** 36);
  const refusal = { status: 2, stderr: expect.stringContaining('larger than the limit of 64 MiB') };
  expect(await run('compile huge.ttir')).toMatchObject(refusal);
  expect(await run('compile /dev/zero')).toMatchObject(refusal);
  expect(await run('compile -', { input: Buffer.alloc(LIMITS.fileBytes + 1, ' ') })).toMatchObject(refusal);
});
