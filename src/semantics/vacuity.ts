import type { Contract } from '../input/contract/contract.js';
import type { Formula } from '../logic/terms/term.js';
import { InputError } from '../support/errors.js';
import { Reasoner, type Setting } from './reasoner.js';
import { LaunchSpace, type Purpose } from './space.js';

/** False only if it is proved that no launch meets the contract. */
export async function mayHaveLaunch(setting: Setting, contract: Contract): Promise<boolean> {
  return !(await setting.solver.isImpossible(
    new Reasoner(setting, contract, { runaways: new Set() }).sensibleLaunch(),
    'step',
  ));
}

/** A contract that allows no launch would prove anything. */
export async function requireSomeLaunch(setting: Setting, contract: Contract): Promise<void> {
  const {
    solver,
    analysis: { kernel },
  } = setting;
  const launchesOf = (assume: Contract['assume']): Formula =>
    new Reasoner(setting, { ...contract, assume }, { runaways: new Set() }).sensibleLaunch();
  const answer = await solver.decide(launchesOf(contract.assume));
  if (answer.status === 'possible') return;
  if (answer.status === 'unknown')
    throw new InputError(
      `cannot tell whether any launch of @${kernel.func.name} meets the contract: ${answer.reason}`,
      contract.place,
    );
  let needed = contract.assume;
  for (const clause of contract.assume) {
    const without = needed.filter((other) => other !== clause);
    if (await solver.isImpossible(launchesOf(without))) needed = without;
  }
  throw new InputError(
    `the contract is contradictory: ${await describeConflict(setting, { ...contract, assume: needed })}`,
    needed.at(-1)?.place ?? contract.place ?? kernel.func.place,
  );
}

async function describeConflict(
  { analysis: { kernel }, solver, purpose }: Setting,
  contract: Contract,
): Promise<string> {
  const space = new LaunchSpace(kernel, contract, purpose);
  for (const [name, { value }] of contract.args) {
    if (typeof value === 'bigint' && value % space.divisorOf(name) !== 0n)
      return `${name} is ${value}, but the kernel was compiled for a multiple of ${space.divisorOf(name)} (tt.divisibility)`;
  }
  const helpsToDrop = async (changed: Partial<Contract>, instead: Purpose = purpose): Promise<boolean> =>
    !(await solver.isImpossible(new LaunchSpace(kernel, { ...contract, ...changed }, instead).hypothesis));
  const reasons: [string, boolean][] = [
    ["the kernel's own tl.assume", await helpsToDrop({})],
    ['its fixed arguments', contract.args.size > 0 && (await helpsToDrop({ args: new Map() }))],
    ['its grid, which needs at least one program', await helpsToDrop({ grid: undefined })],
    ['the sizes and values of its buffers', await helpsToDrop({ buffers: new Map() })],
    ['arguments that are not negative, as audit assumes', await helpsToDrop({}, 'compile')],
    ["its arguments' types and tt.divisibility", await helpsToDrop({}, 'words')],
  ];
  const [subject, reason] = [`no launch of @${kernel.func.name}`, reasons.find(([, helps]) => helps)?.[0]];
  if (contract.assume.length === 0) return `${subject} fits ${reason ?? 'its arguments, grid and buffers'}`;
  const clauses = contract.assume.map(({ text }) => `"${text}"`).join(' and ');
  return `${subject} meets ${clauses}${reason ? ` together with ${reason}` : ''}`;
}
