import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import type { Launch } from '../../src/input/contract/launch.js';
import { kernelsOf, parseModules } from '../../src/input/ir/parse.js';
import { python, root } from './environment.js';

/** A kernel's text, a launch of it, and what its buffers hold afterwards. */
export interface Case {
  name: string;
  file: string;
  text: string;
  launch: Launch;
  expected: Record<string, (bigint | number)[]>;
  tolerance?: number;
}

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));
const mapValues = (record, convert) => Object.entries(record ?? {}).map(([name, value]) => [name, convert(value)]);

export function parseKernel(text, file = 'kernel.ttir') {
  const [module] = parseModules(text, file);
  return { module, kernel: kernelsOf(module)[0] };
}

/** A launch from its JSON form, in which everything is a plain number. */
export function launchOf({ args = {}, grid = [1], buffers = {} } = {}): Launch {
  const scalar = (value) => (Number.isInteger(value) && !Object.is(value, -0) ? BigInt(value) : value);
  const buffer = ({ size, data, values, cells, alias }) => ({
    size: size === undefined && data === undefined ? undefined : BigInt(size ?? data.length),
    data: data?.map(scalar),
    values: values?.map(BigInt),
    elements: cells && new Map(Object.entries(cells).map(([index, value]) => [BigInt(index), BigInt(value)])),
    alias: alias && { buffer: alias.buffer, offset: BigInt(alias.offset) },
  });
  return {
    args: new Map(mapValues(args, scalar)),
    grid: [grid[0], grid[1] ?? 1, grid[2] ?? 1],
    buffers: new Map(mapValues(buffers, buffer)),
  };
}

/** The launches of test/cases/run, or of a folder like it. */
export function runCases(folder = join(root, 'test/cases/run')): Case[] {
  return readdirSync(folder)
    .filter((name) => name.endsWith('.launches.json'))
    .sort()
    .flatMap((name) => {
      const kernel = name.replace('.launches.json', '');
      const file = join(folder, `${kernel}.ttir`);
      const text = readFileSync(file, 'utf8');
      return readJson(join(folder, name)).map(({ launch, expected }, at) => ({
        name: `${kernel} #${at + 1}`,
        file,
        text,
        launch: launchOf(launch),
        expected,
      }));
    });
}

/** The launches of test/cases/wraparound. Each kernel copies what it reads from `in`, which holds 0, 1, 2, ... */
export function wraparoundCases(): (Case & { kernel: string; experimental: { outcome: string } })[] {
  const folder = join(root, 'test/cases/wraparound');
  return readJson(join(folder, 'launches.json')).map(({ kernel, case: title, args, reads, experimental }) => {
    const file = join(folder, `${kernel}.mlir`);
    // `in` points into the middle of a buffer, so that a negative offset reads itself too.
    const margin = 2 ** 32;
    const buffers = {
      whole: { values: [-margin, 2 ** 40] },
      in: { alias: { buffer: 'whole', offset: margin } },
      out: { data: reads.map(() => -7) },
    };
    const text = readFileSync(file, 'utf8');
    const launch = launchOf({ args, buffers });
    return { name: `${kernel}: ${title}`, kernel, file, text, launch, expected: { out: reads }, experimental };
  });
}

/** The kernels of test/execute/interpreter/triton, with the results of Triton's own interpreter. Check `noTriton()` first. */
export function tritonCases(): Case[] {
  const describeCases = (interpret) => {
    const script = join(root, 'test/execute/interpreter/triton/cases.py');
    const env = { ...process.env, TRITON_INTERPRET: interpret };
    return JSON.parse(
      execFileSync(python, ['-B', script], { env, encoding: 'utf8', stdio: 'pipe', maxBuffer: 2 ** 28 }),
    );
  };
  const elements = (words) => words.map((word) => (word.endsWith('n') ? BigInt(word.slice(0, -1)) : Number(word)));
  const texts = describeCases('0');
  return Object.entries(describeCases('1')).map(([name, { args, grid, before, after, tolerance }]) => ({
    name,
    file: `${name}.ttir`,
    text: texts[name],
    launch: launchOf({
      args,
      grid,
      buffers: Object.fromEntries(mapValues(before, (words) => ({ data: elements(words) }))),
    }),
    expected: Object.fromEntries(mapValues(after, elements)),
    tolerance,
  }));
}

/** Integers must be equal. Floats may differ by `tolerance`, relative to the larger of 1 and the expected value. */
export function expectBuffers(actual: Map<string, (bigint | number)[]>, expected, tolerance = 1e-5) {
  for (const [name, wanted] of expected instanceof Map ? expected : Object.entries(expected)) {
    const found = actual.get(name);
    expect(found, `buffer ${name}`).toBeDefined();
    const settled = wanted.map((value, at) => {
      if (typeof found[at] === 'bigint') return Number.isInteger(value) ? BigInt(value) : value;
      const want = Number(value);
      const close = Number.isFinite(want) && Math.abs(found[at] - want) <= tolerance * Math.max(1, Math.abs(want));
      return close ? found[at] : want;
    });
    expect(found, `buffer ${name}`).toEqual(settled);
  }
}
