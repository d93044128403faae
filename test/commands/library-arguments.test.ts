import { expect, test } from 'vitest';
import { audit, compile, facts, InputError, run } from '../../src/index.js';
import { copy } from '../cli/command.js';

const kernel = copy();
const launch = { args: { n: 0 } };
const circle = { buffers: {} };
circle.buffers.from = circle;
const deep = Array.from({ length: 100_000 }).reduce((inner) => ({ not: inner }), {});
const throwing = {
  get args() {
    throw new Error('not now');
  },
};

test.each([
  ['the TTIR must be a string, but is undefined', () => audit()],
  ['the TTIR must be a string, but is of the class Uint8Array', () => compile(Buffer.from(kernel))],
  ['the TTIR must be a string, but is null', () => facts(null)],
  ['the TTIR must be a string, but is of the class Promise', () => run(Promise.resolve(kernel), launch)],
  ['the options must be an object, but is null', () => audit(kernel, null)],
  ['the options must be an object, but is "strict"', () => compile(kernel, 'strict')],
  ['"file" must be a string, but is 3', () => facts(kernel, { file: 3 })],
  ['"engine" must be "embedded" or "souffle", but is "clingo"', () => compile(kernel, { engine: 'clingo' })],
  ['"model" must be "2025-10" or "2024-01", but is 2024', () => audit(kernel, { model: 2024 })],
  ['"checks" must be an array of strings, but is "safety"', () => audit(kernel, { checks: 'safety' })],
  ['but is an array whose item 1 is undefined', () => audit(kernel, { checks: ['safety', undefined] })],
  ['"plain" must be true or false, but is 1', () => compile(kernel, { plain: 1 })],
  ['"strict" must be true or false, but is "false"', () => compile(kernel, { strict: 'false' })],
  ['"value" must be a string, but is 0', () => facts(kernel, { value: 0 })],
  ['"why" must be true or false, but is 1n', () => facts(kernel, { why: 1n })],
  ['"native" must be true or false, but is null', () => run(kernel, launch, { native: null })],
  ['"log" must be a function, but is true', () => run(kernel, launch, { log: true })],
  ['"maxSteps" must be a number above 0, but is NaN', () => run(kernel, launch, { maxSteps: NaN })],
  ['there is no buffer "n" to list: the kernel has from, to', () => run(kernel, launch, { only: ['n'] })],
  ['"contract" must be an object, but is ""', () => audit(kernel, { contract: '' })],
  ['"policy" must be an object or an array of rules, but is false', () => audit(kernel, { policy: false })],
  ['the launch must be an object, but is undefined', () => run(kernel)],
  ['"buffers.from" refers to an object that it is part of', () => audit(kernel, { contract: circle })],
  ['"args" is of the class Map', () => audit(kernel, { contract: { args: new Map([['n', 1]]) } })],
  ['"args.n" is a function', () => compile(kernel, { contract: { args: { n: () => 1 } } })],
  ['the policy nests deeper than the limit of 64', () => audit(kernel, { policy: [deep] })],
  ['the launch cannot be written as JSON: Error: not now', () => run(kernel, throwing)],
  ['unknown option "contracts": did you mean "contract"?', () => audit(kernel, { contracts: launch })],
  ['unknown option "stirct": did you mean "strict"?', () => compile(kernel, { stirct: true })],
  ['unknown option "max_steps": did you mean "maxSteps"?', () => run(kernel, launch, { max_steps: 5 })],
])('%s', async (message, call) => {
  const error = await call().catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toContain(message);
});

test("a caller's own keys, another function's options, undefined and a part that is used twice all pass", async () => {
  const sized = { size: 1n };
  const contract = { args: { n: 0 }, grid: undefined, buffers: { from: sized, to: sized } };
  const options = { contract, strict: true, engine: undefined, mode: 'fast', files: ['a.ttir'], id: 3, value: 4 };
  expect((await audit(kernel, { ...options, checks: ['false-hint'] })).kernels).toHaveLength(1);
  expect(await run(kernel, contract, options)).toEqual({ buffers: { from: [0], to: [0] } });
});
