import { launchOf } from '../../support/cases.js';
import { buildCompiled, compileKernel, differences, HUNG_MS, interpret } from '../../support/compiled.js';
import { fitBuffers } from '../../support/fit-buffers.js';
import { laneFactChecker } from './lane-facts.js';
import type { AddressProgram } from './programs.js';
import { traced } from './trace.js';

/** Counts what was compared and which paths ran, by name. */
export class Tally extends Map<string, number> {
  add(name: string, count = 1) {
    this.set(name, (this.get(name) ?? 0) + count);
  }
}

/**
 * Holds the derived facts, the prepared kernel and the native code of each program against the interpreter, and gives
 * the mismatches. The programs share one build. One that is not optimised also reports the paths that it takes.
 */
export async function comparePrograms(programs: Map<string, AddressProgram>, optimize, tally: Tally, plain = false) {
  const mismatches: string[] = [];
  const attempt = (name, work) => work().catch((error) => void mismatches.push(`${name}: ${error.stack}`));
  const units = [];
  for (const [name, { text, contract, launches }] of programs) {
    await attempt(name, async () => {
      const unit = await compileKernel(text, { contract, plain });
      const checkFacts = await laneFactChecker(unit);
      const runs = launches.flatMap((json, at) => {
        const launch = fitBuffers(unit, launchOf(json), { laneBudget: 100_000 });
        if (!launch) return [];
        const [label, expected, facts] = [`${name}, launch ${at}`, interpret(unit, launch), checkFacts(launch)];
        for (const wrong of [...facts.failures.slice(0, 1), ...differences(expected, facts.memory)])
          mismatches.push(`${label}, prepared: ${wrong}`);
        tally.add('facts compared', facts.compared);
        tally.add('facts whose assumption failed', facts.excused);
        return [{ label, launch, expected }];
      });
      tally.add('programs');
      tally.add('programs with a contract', Number(contract !== undefined));
      tally.add('launches left out', launches.length - runs.length);
      units.push({ ...unit, name, runs, mlir: optimize ? unit.mlir : traced(unit.mlir, unit.accesses) });
    });
  }
  const runAll = async (group) => {
    const program = await buildCompiled(group, optimize);
    for (const [entry, { runs }] of group.entries()) {
      for (const [at, { label, launch, expected }] of runs.entries()) {
        await attempt(label, async () => {
          let printed = '';
          const guardedEdge = at % 2 ? 'start' : 'end';
          const print = (text) => (printed += text);
          const actual = await program.run(entry, launch, { guardedEdge, print, timeLimitMs: HUNG_MS });
          mismatches.push(...differences(expected, actual).map((wrong) => `${label}, native: ${wrong}`));
          for (const path of new Set(printed.split('\n').filter(Boolean))) tally.add(path);
          tally.add('launches');
        });
      }
    }
    program.dispose();
  };
  // Where the shared build fails, separate ones tell which program is to blame.
  await runAll(units).catch(async (error) => {
    mismatches.push(`the shared build failed: ${error.message.slice(0, 300)}`);
    for (const unit of units) await attempt(unit.name, () => runAll([unit]));
  });
  return mismatches;
}
