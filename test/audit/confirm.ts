import { expect } from 'vitest';
import { Memory } from '../../src/execute/interpreter/memory.js';
import type { Finding } from '../../src/report/report.js';
import { launchOf, parseKernel } from '../support/cases.js';
import { differences, observe, racingStores } from './observe.js';
import { launchMaker } from './small/launches.js';

/** Checks that the contract allows a counterexample, and that its programs really show the fault. */
export async function confirm(text: string, contract, { check, line, counterexample }: Finding) {
  const parsed = parseKernel(text);
  const { launch: json, loaded = [], programId, other } = counterexample;
  const launch = launchOf(json as never);
  const allowed = (await launchMaker(parsed.kernel, contract))(launch.args);
  expect(allowed, JSON.stringify(json)).toBeDefined();
  if (contract.grid) expect(launch.grid).toEqual(allowed.grid);
  for (const [name, { size, values }] of allowed.buffers) {
    const given = launch.buffers.get(name);
    const cells = new Map(
      loaded.filter(({ buffer }) => buffer === name).map(({ index, value }) => [BigInt(index), BigInt(value)]),
    );
    Object.assign(given, { elements: cells });
    expect(given.size).toBe(size);
    if (values)
      expect(
        [...(given.data ?? given.values), ...cells.values()].filter((value) => value < values[0] || value > values[1]),
      ).toEqual([]);
  }

  const memory = new Memory(parsed.kernel, launch);
  const run = (id, options = {}) => observe(parsed, launch, id, { laneBudget: 5e7, ...options });
  const real = run(programId, { memory });
  expect(real.isComplete).toBe(true);
  const faulty =
    {
      'out-of-bounds': () => [...real.touches.values()].filter(({ isInside }) => !isInside),
      'integer-overflow': () => differences(real, run(programId, { arithmetic: 'unbounded' })),
      'data-race': () => racingStores([real, run(other.programId, { memory })]),
    }[check]?.() ?? real.flaws.filter((flaw) => flaw.check === check).map(({ op }) => op.place);
  expect(
    faulty.some((site) => site.line === line),
    `${check} at line ${line}`,
  ).toBe(true);
  for (const id of [programId, other?.programId ?? []])
    expect(id.every((index, axis) => index < launch.grid[axis])).toBe(true);
  expect(other?.programId).not.toEqual(programId);
}
