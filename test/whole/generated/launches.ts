import type { ContractJson } from '../../../src/input/contract/contract.js';
import type { Choices } from './choices.js';
import { DATA_BUFFERS, SCALARS } from './expressions.js';

/** What `launchOf` takes. Its buffers have no size and offsets may be negative, so `fitBuffers` comes next. */
export interface LaunchJson {
  args: Record<string, number | bigint>;
  grid: number[];
  buffers: Record<string, { values?: number[]; data?: number[]; alias?: { buffer: string; offset: number } }>;
}

const ORDINARY = {
  start: [0, 0, 1, 2, 3, 5, 8, 13],
  stride: [1, 1, 2, 3, 4, 8, 16, 17],
  modulus: [16, 2, 3, 4, 5, 7, 8, 9, 11, 20, 32],
  bound: [100, 100, 1, 3, 4, 6, 9, 15],
  trips: [2, 1, 2, 3],
};
const ODD = [0, 0, 1, -1, -1, -2, -3, -7, -16];
const HUGE = [
  2 ** 31 - 1,
  2 ** 31 - 2,
  2 ** 31 - 5,
  2 ** 31 - 12,
  -(2 ** 31),
  3 - 2 ** 31,
  2 ** 30,
  2 ** 29,
  65536,
  120,
];
const WIDE = [2n ** 31n, 2n ** 32n + 1n, -(2n ** 31n) - 2n, 2n ** 63n - 2n, -(2n ** 63n), 2n ** 62n, 2n ** 32n - 1n];
const INDICES = [0, 11];

/** `odd` and `huge` are the percentages of arguments that are negative or zero, and near an overflow. */
export function makeLaunch(choose: Choices, odd: number, huge: number): LaunchJson {
  const value = (ordinary, extremes) =>
    choose.of(...(choose.chance(huge) ? extremes : choose.chance(odd) ? ODD : ordinary));
  const args = Object.fromEntries(
    Object.entries(SCALARS).flatMap(([use, names]) =>
      names.map((name) => [name, value(ORDINARY[use], use === 'trips' ? [0] : HUGE)]),
    ),
  );
  Object.assign(args, { wide: value(ORDINARY.modulus, WIDE), flag: Number(!choose.chance(30)) });

  const buffers: LaunchJson['buffers'] = { log: { values: [-5, -5] } };
  for (const [at, name] of DATA_BUFFERS.entries()) {
    const overlaps = at > 0 && choose.chance(40);
    buffers[name] = overlaps
      ? { alias: { buffer: 'x', offset: choose.of(0, 1, -1, 2, 3, 7, -4, 16) } }
      : { values: [1000 * at, 1000 * at + 996] };
  }
  const index = () => (choose.chance(huge / 4) ? choose.of(...HUGE) : choose.between(odd > 0 ? -2 : 0, INDICES[1]));
  buffers.ids = { values: INDICES, data: Array.from({ length: 24 }, index) };
  return { args, grid: [choose.of(1, 2, 3), choose.of(1, 1, 2)], buffers };
}

/** A contract that all the launches meet. Most are tight enough to prove that nothing overflows. */
export function contractFor(choose: Choices, launches: LaunchJson[]): ContractJson {
  const contract = { args: {}, assume: [], buffers: {} } as ContractJson;
  const extremes = (values) => [values.reduce((a, b) => (a < b ? a : b)), values.reduce((a, b) => (a > b ? a : b))];
  for (const name of [...Object.values(SCALARS).flat(), 'wide']) {
    const [low, high] = extremes(launches.map(({ args }) => args[name]));
    if (choose.chance(4)) continue;
    if (low === high && choose.chance(50)) contract.args[name] = String(low);
    else contract.assume.push(`${low} <= ${name} <= ${high}`);
  }
  if (choose.chance(90)) {
    const [width, height] = launches[0].grid;
    for (const launch of launches) launch.grid = [width, height];
    contract.grid = [width, height];
  }
  if (choose.chance(80))
    contract.buffers.ids = { values: extremes([...INDICES, ...launches.flatMap(({ buffers }) => buffers.ids.data)]) };
  return contract;
}
