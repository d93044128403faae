import { spawn } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { noMlir } from '../support/environment.js';
import { copy, ENDLESS, MAIN, RING, sandbox } from './command.js';

const FAR_RING = '{"args": {"first": 0, "M": 4, "stride": 100000000}}';

test('30 million elements are printed from a heap that could not hold them', async () => {
  const launch = '{"args": {"n": 0}, "buffers": {"from": {"data": [-7]}, "to": {"size": 30000000}}}';
  const { path } = sandbox({ 'k.ttir': copy(), 'launch.json': launch });
  const args = ['--max-old-space-size=100', MAIN, 'run', path('k.ttir'), '--launch', path('launch.json')];
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'ignore'] });
  const status = new Promise((resolve) => child.on('close', resolve));
  let [head, tail, length] = ['', '', 0];
  for await (const text of child.stdout.setEncoding('latin1')) {
    if (head.length < 100) head += text;
    tail = (tail + text.slice(-40)).slice(-40);
    length += text.length;
  }
  const [start, end] = ['{"buffers": {\n  "from": [-7],\n  "to": [-7', ']\n}}\n'];
  let expected = start.length + end.length;
  for (let low = 1; low < 3e7; low *= 10) expected += (Math.min(10 * low, 3e7) - low) * `, ${low}`.length;
  expect({ status: await status, length }).toEqual({ status: 0, length: expected });
  expect(head.slice(0, start.length + 6)).toBe(`${start}, 1, 2`);
  expect(tail.slice(-25)).toBe(`, 29999998, ${Math.fround(29999999)}${end}`);
});

async function expectFarBufferRefused(flag) {
  const { run } = sandbox({ 'ring.ttir': RING, 'far.json': FAR_RING });
  expect(await run(`run ring.ttir --launch far.json${flag}`)).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringMatching(/cannot list ring_ptr: .* the limit is 33554432 elements\n.*--only/),
  });
  return run;
}

test('a buffer that reaches too far is refused, and the others can be had', async () => {
  const run = await expectFarBufferRefused('');
  const { buffers } = JSON.parse((await run('run ring.ttir --launch far.json --only out_ptr')).stdout);
  const rows = [0, 1, 2, 3].flatMap((row) => [0, 1, 2, 3].map((column) => Math.fround(row * 1e8 + column)));
  expect(buffers).toEqual({ out_ptr: rows });
});

test('a grid that is too large is refused before it starts', async () => {
  const { run } = sandbox({ 'k.ttir': ENDLESS, 'launch.json': '{"grid": [2147483647]}' });
  const { status, stderr } = await run('run k.ttir --launch launch.json');
  expect(status).toBe(1);
  expect(stderr).toMatch(/^error: the launch has 2147483647 programs .* limit of 100000000 steps\n.*--max-steps/s);
});

test('an endless loop meets the limit that is given, and a bad limit is refused', async () => {
  const { run } = sandbox({ 'k.ttir': ENDLESS, 'launch.json': '{}' });
  expect(await run('run k.ttir --launch launch.json --max-steps 1e4')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('has not ended within the limit of 10000 steps'),
  });
  expect((await run('run k.ttir --launch launch.json --max-steps 0')).status).toBe(2);
});

describe.skipIf(noMlir())('natively', () => {
  test('a buffer that reaches too far is refused', () => expectFarBufferRefused(' --native'));

  test('an endless loop meets the limit on time', async () => {
    const { run } = sandbox({ 'k.ttir': ENDLESS, 'launch.json': '{}' });
    expect(await run('run k.ttir --launch launch.json --native --max-seconds 0.1')).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringMatching(/limit of 0.1 s of processor time.*--max-seconds/s),
    });
  });
});
