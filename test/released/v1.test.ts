// Version 1, as commit 757ba6b released it. That commit wrote the JSON results in v1/. Nothing here may be weakened.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { describe, expect, it } from 'vitest';
import * as library from '../../src/index.js';
import { sandbox } from '../cli/command.js';
import { reportErrors } from '../report/schemas.js';
import { root } from '../support/environment.js';

const folder = join(root, 'test/released/v1');
const stored = Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]));

const RUNNING = '--engine embedded --jobs 1 --no-cache';
const CONTRACT =
  '--contract contract.json --policy policy.json --arg M=8 --assume 0<=first<4 --grid 1 --size ring_ptr=32 --shard 1/1';

describe('the command line', () => {
  it.each([
    [0, '--version'],
    [0, '-V'],
    [0, 'help audit'],
    [
      0,
      `audit ring.ttir ${CONTRACT} ${RUNNING} --checks safety,mask-preserved --model 2024-01 --format sarif --output a`,
    ],
    [0, 'audit ring.ttir --checks lowering --model 2025-10 --format html -o a'],
    [0, `compile ring.ttir ${CONTRACT} ${RUNNING} --strict --output a`],
    [0, `facts ring.ttir --value %rows --why --format text --dump a ${RUNNING}`],
    [0, `run ring.ttir --launch launch.json ${RUNNING}`],
    [1, 'audit ring.ttir --contract contract.json --checks out-of-bounds --format text'],
    [1, 'compile ring.ttir --strict -o a'],
    [1, 'compile ring.ttir --policy policy.json'],
    [2, 'audit missing.ttir'],
    [2, 'audit ring.ttir --assume M<0 --assume M>0'],
    [2, 'audit ring.ttir --no-such-flag'],
  ])('exits %i on: %s', async (status, line) => {
    const result = await sandbox(stored).run(line);
    expect(result.status, result.stderr).toBe(status);
  });

  it.each([
    ['run', '--native'],
    ['capture', '-o, --output'],
    ['prove', '--help'],
  ])('still lists under %s the flag %s', async (command, flag) => {
    expect((await sandbox().run([command, ...RUNNING.split(' '), '--help'])).stdout).toContain(flag);
  });
});

describe('stored files', () => {
  it('give the same findings under the same contract and policy', async () => {
    const { stdout } = await sandbox(stored).run(
      'audit ring.ttir --contract contract.json --policy policy.json --format json',
    );
    const [now, then] = [JSON.parse(stdout), JSON.parse(stored['report.json'])];
    const lasting = ({ kernels }) =>
      kernels.map(({ file, name, contract, accesses, findings }) => ({
        file,
        name,
        contract,
        accesses,
        findings: findings.map(({ check, verdict, severity, line, op, source }) => ({
          check,
          verdict,
          severity,
          line,
          op,
          source,
        })),
      }));
    expect(lasting(now)).toEqual(lasting(then));
    expect(now.kernels[0].assumptions).toEqual(expect.arrayContaining(then.kernels[0].assumptions));
    then.kernels[0].findings.forEach((finding, at) =>
      expect(Object.keys(now.kernels[0].findings[at])).toEqual(expect.arrayContaining(Object.keys(finding))),
    );
    expect(new Ajv({ allowUnionTypes: true }).validate(JSON.parse(stored['report.schema.json']), now)).toBe(true);
    expect(reportErrors(then)).toEqual([]);
  });

  it('give the same buffers and facts', async () => {
    const box = sandbox(stored);
    expect(JSON.parse((await box.run('run ring.ttir --launch launch.json')).stdout)).toEqual(
      JSON.parse(stored['buffers.json']),
    );
    expect(JSON.parse((await box.run('facts ring.ttir --format json')).stdout)).toMatchObject(
      JSON.parse(stored['facts.json']),
    );
  });
});

describe('the package', () => {
  it('has its exports', () => {
    const released = ['AccessesRefused', 'InputError', 'Refusal', 'audit', 'compile', 'facts', 'prove', 'run'];
    expect(Object.keys(library)).toEqual(expect.arrayContaining(released));
    const { exports, bin } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
    expect(Object.keys(exports)).toEqual(expect.arrayContaining(['.', './schemas/*', './package.json']));
    expect(bin.strideproof).toBe('dist/cli/main.js');
  });

  it('has its types', () => {
    const flags = '--noEmit --strict --skipLibCheck --module nodenext --target es2023 --rootDir .'.split(' ');
    const tsc = join(root, 'node_modules/typescript/bin/tsc');
    const { status, stdout } = spawnSync(process.execPath, [tsc, ...flags, join(folder, 'consumer.ts')], {
      cwd: root,
      encoding: 'utf8',
    });
    expect({ status, stdout }).toEqual({ status: 0, stdout: '' });
  });
});
