import { loadProgram } from '../derive/datalog/engine.js';
import { checkLemma } from '../logic/smt/lemma-files.js';
import type { LemmaResult } from '../report/report.js';
import { listAssets, readAsset } from '../support/assets.js';

/** Checks every lemma in `proofs/`, and that each one a rule names is there. */
export async function proveLemmas(): Promise<LemmaResult[]> {
  const results: LemmaResult[] = [];
  for (const file of listAssets('proofs').filter((name) => name.endsWith('.smt2'))) {
    const script = readAsset(`proofs/${file}`);
    const comment = /^(?:;.*\n)*/.exec(script)![0].replace(/^; ?/gm, '').replace(/\s+/g, ' ');
    results.push({
      name: file.replace(/\.smt2$/, ''),
      statement: comment.split(/(?<=\.) /)[0]!.trim(),
      verdict: await checkLemma(script),
    });
  }
  for (const program of ['exact', 'flow', 'order', 'triton-shared']) {
    for (const { lemma, file, line } of (await loadProgram(program)).rules) {
      if (lemma === undefined || results.some(({ name }) => name === lemma)) continue;
      results.push({
        name: lemma,
        statement: `The rule at rules/${file}:${line} names this lemma.`,
        verdict: 'missing',
      });
    }
  }
  return results;
}
