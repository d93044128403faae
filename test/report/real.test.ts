import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { CHECKS } from '../../src/audit/finding.js';
import { auditSource } from '../../src/commands/audit.js';
import { factsOfSource } from '../../src/commands/facts.js';
import { formatHtml } from '../../src/report/html.js';
import { formatSarif } from '../../src/report/sarif.js';
import { formatFacts } from '../../src/report/text-facts.js';
import { formatReport } from '../../src/report/text.js';
import { root } from '../support/environment.js';
import { finding, report as sample } from './samples.js';
import { contractErrors, reportErrors, sarifErrors } from './schemas.js';

const sourceOf = (path) => ({ file: join(root, path), text: readFileSync(join(root, path), 'utf8') });
const locate = (file, ttir) => [ttir ? join(dirname(ttir), file) : file].find(existsSync);
const readSource = (file, ttir) => locate(file, ttir) && readFileSync(locate(file, ttir), 'utf8');
const view = { color: false, summary: true, readSource };
const faulty = (name) => [`test/cases/safety/${name}.faulty.ttir`, `test/cases/safety/${name}.contract.json`];

describe('real reports', () => {
  test.each([
    ['examples/ring.ttir', undefined, /^warning\[single-wrap\].*\n.*ring.py:12:12\n12 \| +tile = tl.load/m],
    [...faulty('loaded_page'), /^error\[integer-overflow\][^]* \^{13}\n.*pages_ptr\[0\] = \d+[^]*safe while/m],
    [...faulty('tile_overshoot'), /^(?=[^]*<- outside)(?=[^]*<- shared)/],
    [...faulty('contiguity_hint'), /^error\[false-hint\]/m],
  ])('%s meets the schemas, and is shown in every format', async (path, contract, look) => {
    const source = sourceOf(path);
    const report = { version: 1, kernels: await auditSource(source, { contract: contract && sourceOf(contract) }) };
    expect(reportErrors(report)).toEqual([]);
    const launches = report.kernels[0].findings.flatMap(({ counterexample }) => counterexample?.launch ?? []);
    expect(launches).not.toEqual([]);
    expect(launches.flatMap(contractErrors)).toEqual([]);

    expect(formatReport(report, view)).toMatch(look);
    const log = JSON.parse(formatSarif(report, { version: '0.0.0', locate }));
    expect(sarifErrors(log)).toEqual([]);
    expect(log.runs[0].results[0].locations[0].physicalLocation.artifactLocation.uri).toMatch(/\.py$/);
    const page = formatHtml(report, await factsOfSource(source, { why: true }), view);
    expect(page.match(/class="panel finding/g)).toHaveLength(log.runs[0].results.length);
    expect(page).not.toMatch(/\bundefined\b|\bnull\b|NaN|\[object/);
  });

  test('facts give the stride and the modulo, and the rules behind them', async () => {
    const kernels = await factsOfSource(sourceOf('examples/ring.ttir'), { value: '%tile_11', why: true });
    const text = formatFacts({ version: 1, kernels }, view);
    expect(text).toMatch(/dim 0 +size 4, stride %stride, modulo %M/);
    expect(text).toMatch(/\n {6}by rules\/exact\/\w+\.dl:\d+/);
  });
});

test('the report schema knows every check, allows new keys and refuses a wrong value', () => {
  const findings = Object.values(CHECKS).flatMap((checks) => checks.map((check) => finding({ check, novel: 1 })));
  expect(reportErrors(sample(findings))).toEqual([]);
  expect(reportErrors(sample([finding({ verdict: 'likely' })]))).not.toEqual([]);
});
