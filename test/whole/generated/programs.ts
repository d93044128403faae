import fc from 'fast-check';
import type { ContractJson } from '../../../src/input/contract/contract.js';
import { Choices } from './choices.js';
import { DATA_BUFFERS, Expressions, I32, SCALARS } from './expressions.js';
import { contractFor, makeLaunch, type LaunchJson } from './launches.js';
import { Statements } from './statements.js';
import { Writer } from './writer.js';

export interface AddressProgram {
  readonly text: string;
  readonly launches: LaunchJson[];
  /** Every launch meets it. */
  readonly contract?: ContractJson;
}

const SHAPES = [
  ...[[8], [16], [4], [8], [2], [1], [6]],
  ...[
    [4, 4],
    [4, 8],
    [2, 4],
    [8, 2],
    [4, 4],
    [1, 8],
    [4, 1],
    [3, 5],
  ],
  ...[
    [2, 2, 4],
    [2, 4, 2],
    [4, 1, 4],
    [2, 2, 2],
  ],
];
/** For each launch, the percentages of odd and of huge arguments. */
const ANY_LAUNCHES = [
  [0, 0],
  [0, 0],
  [25, 0],
  [50, 0],
  [10, 15],
  [15, 35],
];
const ORDINARY_LAUNCHES = [
  [0, 0],
  [0, 0],
  [0, 0],
  [0, 0],
];
const FEW_LAUNCHES = [
  [15, 10],
  [0, 0],
];

function buildProgram([forKernel, forLaunches]: number[][], shapes = SHAPES): AddressProgram {
  const choose = new Choices(forKernel);
  const element = choose.of('i32', 'i32', 'f32', 'f32', 'i16', 'i64');
  const out = new Writer();
  const make = new Expressions(out, choose, element, choose.of(1, 2, 4));
  // What the kernel itself promises. A launch that breaks an assumption faults, and is left out.
  const multiple = choose.chance(15) ? choose.of('o0', 's0', 'm0', 'n0') : undefined;
  for (const name of choose.chance(15) ? [choose.of('o0', 'o1'), choose.of('s0', 's1'), 'm0'] : []) {
    const holds = out.compare(name === 'm0' ? 'sgt' : 'sge', { ...I32, name: `%${name}` }, out.constant(0, I32));
    out.line(`llvm.intr.assume ${holds.name} : i1`);
  }
  new Statements(out, choose, make, choose.of(...shapes)).block(2, choose.of(1, 2, 2, 3));
  const parameters = [
    ...[...DATA_BUFFERS, 'log'].map((name) => `%${name}: ${make.pointer}`),
    '%ids: !tt.ptr<i32>',
    ...Object.values(SCALARS).flatMap((names) =>
      names.map((name) => `%${name}: i32${name === multiple ? ' {tt.divisibility = 4 : i32}' : ''}`),
    ),
    '%wide: i64, %flag: i1',
  ];
  const text = [`tt.func public @generated(${parameters.join(', ')}) {`, ...out.lines, '  tt.return', '}', ''].join(
    '\n',
  );

  const pick = new Choices(forLaunches);
  const hasContract = pick.chance(35);
  const moods = hasContract ? pick.of(ORDINARY_LAUNCHES, ORDINARY_LAUNCHES, FEW_LAUNCHES, ANY_LAUNCHES) : ANY_LAUNCHES;
  const launches = moods.map(([odd, huge]) => makeLaunch(pick, odd, huge));
  if (multiple) for (const { args } of launches) args[multiple] = (Number(args[multiple]) + 3) & -4;
  if (hasContract) return { text, launches, contract: contractFor(pick, launches) };
  // Indices that the kernel itself overwrites.
  if (element === 'i32' && pick.chance(30)) launches[1].buffers.z = { alias: { buffer: 'ids', offset: pick.below(4) } };
  return { text, launches };
}

const tape = (length) => fc.noBias(fc.array(fc.nat(0xffff), { minLength: length, maxLength: length }));

const programsOf = (shapes) => fc.tuple(tape(2000), tape(800)).map((tapes) => buildProgram(tapes, shapes));

/** Kernels that are all address arithmetic, masks, loads and stores. They shrink toward a single plain load. */
export const addressPrograms: fc.Arbitrary<AddressProgram> = programsOf(SHAPES);

/** The same seed always gives the same program. */
export const programOfSeed = (seed: number, shapes = SHAPES): AddressProgram =>
  fc.sample(programsOf(shapes), { seed, numRuns: 1 })[0];
