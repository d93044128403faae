import type { Launch } from '../../../src/input/contract/launch.js';
import type { Finding } from '../../../src/report/report.js';
import { InputError } from '../../../src/support/errors.js';
import { parseKernel } from '../../support/cases.js';
import { audit, describeFinding } from '../support.js';
import { faultKey, faultsOf, type Faults } from './brute-force.js';
import { allLaunches, launchMaker } from './launches.js';
import type { Problem } from './problems.js';

export interface Judgement {
  readonly findings: Finding[];
  /** Where the auditor and brute force disagree. */
  readonly errors: string[];
}

const describeLaunch = ({ args, buffers }: Launch) =>
  [...args, ...[...buffers].flatMap(([name, { data }]) => (data ? [[name, data]] : []))]
    .map((pair) => pair.join('='))
    .join(' ');

/** Audits a problem, and holds each verdict, counterexample and `safeWhen` against every launch. */
export async function judge({ text, contract, candidates }: Problem): Promise<Judgement> {
  const parsed = parseKernel(text);
  const runs = (await allLaunches(parsed.kernel, contract, candidates)).map((launch) => ({
    launch,
    ...faultsOf(parsed, launch),
  }));
  let findings: Finding[];
  try {
    findings = await audit(text, contract, { checks: ['safety'] });
  } catch (error) {
    if (!(error instanceof InputError) || !error.message.includes('contradictory')) throw error;
    const met = runs.find(({ meetsAssumptions }) => meetsAssumptions);
    return { findings: [], errors: met ? [`${error.message}, but ${describeLaunch(met.launch)} meets it`] : [] };
  }

  const errors = runs.length === 0 ? ['no launch meets the contract'] : [];
  for (const key of new Set(runs.flatMap(({ certain }) => [...certain]))) {
    const finding = findings.find(({ check, line }) => faultKey(check, line) === key);
    const { launch } = runs.find(({ certain }) => certain.has(key));
    if (!finding || finding.verdict === 'proved')
      errors.push(`${key} is missed, and ${describeLaunch(launch)} shows it`);
  }
  for (const finding of findings.filter(({ verdict }) => verdict === 'refuted')) {
    const key = faultKey(finding.check, finding.line);
    const complain = (text: string) => errors.push(`${describeFinding(finding)}; but ${text}`);
    const example = finding.counterexample.launch;
    const shown = runs.filter(({ launch }) => fits(launch, example));
    if (shown.length === 0) complain(`the contract does not allow ${JSON.stringify(example)}`);
    else if (!shown.some(({ possible }) => possible.has(key))) complain(`${JSON.stringify(example)} does not show it`);
    if (!finding.safeWhen) continue;
    const safeLaunch = await launchMaker(parsed.kernel, { ...contract, assume: finding.safeWhen });
    const safe: (Faults & { launch: Launch })[] = runs.filter(({ launch }) => safeLaunch(launch.args));
    const unsafe = safe.find(({ certain }) => certain.has(key));
    if (safe.length === 0) complain(`no launch meets ${finding.safeWhen}`);
    if (unsafe) complain(`${describeLaunch(unsafe.launch)} meets ${finding.safeWhen} and shows it`);
  }
  return { findings, errors };
}

/** Whether an enumerated launch is the one that a counterexample describes. */
function fits({ args, buffers }: Launch, example): boolean {
  const holds = (actual, { data, values }) =>
    actual.every((value, at) => Number(value) === (data?.[at] ?? values[0] + (at % (values[1] - values[0] + 1))));
  return (
    [...args].every(([name, value]) => Number(value) === example.args[name]) &&
    [...buffers].every(([name, { data }]) => !data || holds(data, example.buffers[name]))
  );
}
