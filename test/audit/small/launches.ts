import { bindContract } from '../../../src/input/contract/bind.js';
import type { ContractJson } from '../../../src/input/contract/contract.js';
import { fixLaunch } from '../../../src/input/contract/fix-launch.js';
import type { Launch } from '../../../src/input/contract/launch.js';
import { readContract } from '../../../src/input/contract/read.js';
import type { Func } from '../../../src/input/ir/model.js';
import { InputError } from '../../../src/support/errors.js';

export function combinations<T>(lists: T[][]): T[][] {
  return lists.reduce<T[][]>((heads, list) => heads.flatMap((head) => list.map((item) => [...head, item])), [[]]);
}

/** Turns arguments into the launch that a contract makes of them, or undefined if it does not allow them. */
export async function launchMaker(kernel: Func, json: ContractJson) {
  const contract = bindContract(await readContract(JSON.stringify(json), 'contract.json'), kernel, [kernel]);
  return (args: Iterable<readonly [string, unknown]>): Launch | undefined => {
    const given = [...args].map(
      ([name, value]) => [name, { value: BigInt(value as number), place: contract.place }] as const,
    );
    if (given.some(([name, { value }]) => (contract.args.get(name)?.value ?? value) !== value)) return undefined;
    try {
      const launch = fixLaunch({ ...contract, args: new Map(given) }, kernel);
      return launch.grid.includes(0) ? undefined : launch;
    } catch (error) {
      if (error instanceof InputError) return undefined;
      throw error;
    }
  };
}

/** Every launch that the contract allows, with every content of each buffer that has `values`. */
export async function allLaunches(
  kernel: Func,
  contract: ContractJson,
  candidates: Record<string, number[]>,
): Promise<Launch[]> {
  const launchWith = await launchMaker(kernel, contract);
  const choices = Object.entries(candidates).map(([name, values]) => values.map((value) => [name, value] as const));
  return combinations(choices)
    .flatMap((args) => launchWith(args) ?? [])
    .flatMap(withEveryContent);
}

function withEveryContent(launch: Launch): Launch[] {
  const contents = [...launch.buffers].map(([name, buffer]) => {
    if (!buffer.values) return [[name, buffer] as const];
    const [low, high] = buffer.values;
    const values = Array.from({ length: Number(high - low) + 1 }, (_, at) => low + BigInt(at));
    return combinations(Array(Number(buffer.size)).fill(values) as bigint[][]).map(
      (data) => [name, { ...buffer, data }] as const,
    );
  });
  return combinations(contents).map((buffers) => ({ ...launch, buffers: new Map(buffers) }));
}
