// What each linalg op says of its loops, and the body that its custom form leaves out.
import { bitWidth } from '../../ir/types.js';
import type { AffineExpr, Flag, Loop, Value } from '../model.js';
import { typesOf, type OpReader } from '../op-reader.js';
import { PAYLOAD } from '../syntax.js';
import { sameType, type ScalarType } from '../types.js';
import type { Writer } from '../writer.js';
import { readFlags, typesFit } from './elementwise.js';

type Element = Value<ScalarType>;
type Maps = readonly (readonly AffineExpr[])[];

/** The ranks of an op's operands. */
export interface Ranks {
  readonly inputs: readonly number[];
  readonly outputs: readonly number[];
}

export interface Structure {
  readonly iterators: readonly Loop['iterator'][];
  /** Of each input, then each output. */
  readonly maps: Maps;
  /** The new element of the one output. */
  readonly compute?: (scalars: Scalars, inputs: readonly Element[], old: Element) => Element;
}

export type Definition = (op: OpReader, ranks: Ranks) => Structure;

const dim = (position: number): AffineExpr => ({ kind: 'dim', position });
export const identity = (rank: number): AffineExpr[] => Array.from({ length: rank }, (_, at) => dim(at));
const parallel = (count: number): Loop['iterator'][] => Array<Loop['iterator']>(count).fill('parallel');

/** The op of each of linalg's scalar functions: on floats, on integers, and on i1 where that differs. */
const FUNCTIONS = new Map<string, readonly (string | undefined)[]>([
  ...'exp log ceil floor round sqrt rsqrt tanh erf'
    .split(' ')
    .map((name): [string, string[]] => [name, [`math.${name}`]]),
  ['abs', ['math.absf']],
  ['negf', ['arith.negf']],
  ['powf', ['math.powf']],
  ['add', ['arith.addf', 'arith.addi', 'arith.ori']],
  ['sub', ['arith.subf', 'arith.subi']],
  ['mul', ['arith.mulf', 'arith.muli', 'arith.andi']],
  ['div', ['arith.divf', 'arith.divsi']],
  ['div_unsigned', [undefined, 'arith.divui']],
  ['max_signed', ['arith.maximumf', 'arith.maxsi']],
  ['min_signed', ['arith.minimumf', 'arith.minsi']],
  ['max_unsigned', ['arith.maximumf', 'arith.maxui']],
  ['min_unsigned', ['arith.minimumf', 'arith.minui']],
  ['select', ['arith.select', 'arith.select']],
]);

/** Writes the scalar ops of a body. */
export class Scalars {
  constructor(
    private readonly op: OpReader,
    private readonly out: Writer,
  ) {}

  apply(name: string, operands: readonly Element[], type: ScalarType, flags: readonly Flag[] = []): Element {
    this.op.require(typesFit(name, typesOf(operands), [type]), `${name} is not defined for its elements`);
    return this.out.apply(name, operands, type, { flags });
  }

  call(name: string, operands: readonly Element[], type: ScalarType): Element {
    if (name === 'square') return this.call('mul', [...operands, ...operands], type);
    if (name === 'reciprocal') return this.apply('arith.divf', [this.out.constant(1, type), ...operands], type);
    const [onFloats, onIntegers, onBooleans = onIntegers] =
      FUNCTIONS.get(name) ?? this.op.notModelled(`of the kind ${name}`);
    const chosen = type.kind === 'float' ? onFloats : type.width === 1 ? onBooleans : onIntegers;
    return this.apply(chosen ?? this.op.fail('is not defined for its elements'), operands, type);
  }

  cast(value: Element, to: ScalarType): Element {
    const from = value.type;
    if (sameType(from, to)) return value;
    const sign = this.op.words('cast').includes('cast_unsigned') ? 'u' : 's';
    const widens = bitWidth(to) > bitWidth(from);
    const name = (): string => {
      if (from.kind === 'float') return to.kind === 'int' ? `fpto${sign}i` : widens ? 'extf' : 'truncf';
      if (to.kind === 'float') return `${sign}itofp`;
      return from.isIndex || to.isIndex ? 'index_cast' : widens ? `ext${sign}i` : 'trunci';
    };
    return this.apply(`arith.${name()}`, [value], to);
  }
}

/** The maps that the op states, if it does. */
function statedMaps(op: OpReader): { loops: number; maps: Maps } | undefined {
  const maps = op.items('indexing_maps')?.map((item) => op.affine('indexing_maps', item));
  if (!maps) return undefined;
  const loops = maps[0]?.dims ?? 0;
  if (maps.some(({ dims, symbols, equalities }) => dims !== loops || symbols > 0 || equalities)) {
    op.fail('needs maps that all take one index for each loop');
  }
  return { loops, maps: maps.map(({ results }) => results) };
}

function requireCounts(op: OpReader, ranks: Ranks, inputs: number): number {
  const [rank, another] = ranks.outputs;
  if (ranks.inputs.length === inputs && rank !== undefined && another === undefined) return rank;
  return op.fail(`needs ${inputs} inputs and 1 output`);
}

const generic: Definition = (op: OpReader) => {
  const { loops, maps } = statedMaps(op) ?? op.fail('needs indexing_maps');
  const words = (op.items('iterator_types') ?? []).map((item) => op.words('iterator_types', item).join());
  const iterators = words.filter((word) => word === 'parallel' || word === 'reduction');
  if (iterators.length !== loops || words.length !== loops) op.fail('needs "parallel" or "reduction" for each loop');
  return { iterators, maps };
};

/** `loops` has a letter for each loop, and each operand's word has one for each of its dimensions. */
function contraction(loops?: string, operands = ''): Definition {
  return (op, ranks) => {
    requireCounts(op, ranks, 2);
    const usual =
      loops === undefined
        ? undefined
        : {
            loops: loops.length,
            maps: operands.split(',').map((word) => [...word].map((letter) => dim(loops.indexOf(letter)))),
          };
    const { loops: count, maps } = statedMaps(op) ?? usual ?? op.fail('needs indexing_maps');
    const isKept = (loop: number): boolean =>
      maps[2]?.some((index) => index.kind === 'dim' && index.position === loop) === true;
    return {
      iterators: parallel(count).map((iterator, loop) => (isKept(loop) ? iterator : 'reduction')),
      maps,
      compute(scalars, inputs, old) {
        const factors = inputs.map((input) => scalars.cast(input, old.type));
        return scalars.call('add', [old, scalars.call('mul', factors, old.type)], old.type);
      },
    };
  };
}

/** Each operand is indexed by all the loops, unless it is a scalar. */
function pointwise(compute: Structure['compute'], count?: number): Definition {
  return (op, ranks) => {
    const rank = requireCounts(op, ranks, count ?? ranks.inputs.length);
    const usual = [...ranks.inputs, rank].map((own) => identity(own === 0 ? 0 : rank));
    const { loops, maps } = (op.name === 'linalg.elementwise' && statedMaps(op)) || { loops: rank, maps: usual };
    return { iterators: parallel(loops), maps, compute };
  };
}

const calling = (name: string): Definition =>
  pointwise((scalars, inputs, { type }) => scalars.call(name, inputs, type));
const converting = pointwise((scalars, [input], old) => scalars.cast(input ?? old, old.type), 1);
const passing: Structure['compute'] = (_scalars, [input], old) => input ?? old;

/** The short form of `linalg.map` and `linalg.reduce`, whose body is one op. */
function payload(
  op: OpReader,
  operandsOf: (inputs: readonly Element[], old: Element) => readonly Element[],
): Structure['compute'] {
  const name = op.text(PAYLOAD);
  if (name === undefined) return undefined;
  return (scalars, inputs, old) => {
    const operands = operandsOf(inputs, old);
    const isPlain = !name.startsWith('arith.cmp') && typesFit(name, typesOf(operands), [old.type]);
    return isPlain ? scalars.apply(name, operands, old.type, readFlags(op, name)) : op.notModelled(`of ${name}`);
  };
}

/** Distinct dimensions below a rank. */
function dimensions(op: OpReader, name: string, rank: number): number[] {
  const dims = op.integers(name).map(Number);
  if (new Set(dims).size < dims.length || dims.some((at) => at < 0 || at >= rank)) op.fail(`has a wrong ${name} list`);
  return dims;
}

const without = (rank: number, dims: readonly number[]): AffineExpr[] =>
  identity(rank).filter((_, at) => !dims.includes(at));

const reduce: Definition = (op, { inputs, outputs }) => {
  const [rank = 0] = inputs;
  if (inputs.length !== outputs.length) op.fail('needs an output for each input');
  const dims = dimensions(op, 'dimensions', rank);
  return {
    iterators: parallel(rank).map((iterator, loop) => (dims.includes(loop) ? 'reduction' : iterator)),
    maps: [...inputs.map(() => identity(rank)), ...outputs.map(() => without(rank, dims))],
    compute: payload(op, (elements, old) => [old, ...elements]),
  };
};

const broadcast: Definition = (op, ranks) => {
  const rank = requireCounts(op, ranks, 1);
  const maps = [without(rank, dimensions(op, 'dimensions', rank)), identity(rank)];
  return { iterators: parallel(rank), maps, compute: passing };
};

const transpose: Definition = (op, ranks) => {
  const rank = requireCounts(op, ranks, 1);
  const order = dimensions(op, 'permutation', rank);
  if (order.length !== rank) op.fail('has a wrong permutation list');
  const maps = [order.map((_, at) => dim(order.indexOf(at))), identity(rank)];
  return { iterators: parallel(rank), maps, compute: passing };
};

const NAMED_FUNCTIONS = [...FUNCTIONS.keys(), 'square', 'reciprocal'].filter((name) => !/^m(?:ax|in)_/.test(name));

export const DEFINITIONS = new Map<string, Definition>([
  ['generic', generic],
  ['fill', converting],
  ['copy', converting],
  ['transpose', transpose],
  ['broadcast', broadcast],
  ['reduce', reduce],
  ['map', (op, ranks) => pointwise(payload(op, (inputs) => inputs))(op, ranks)],
  ['elementwise', (op, ranks) => calling(op.words('kind').join())(op, ranks)],
  ...NAMED_FUNCTIONS.map((name): [string, Definition] => [name, calling(name)]),
  ['max', calling('max_signed')],
  ['min', calling('min_signed')],
  ['contract', contraction()],
  ['dot', contraction('k', 'k,k,')],
  ['matvec', contraction('mk', 'mk,k,m')],
  ['vecmat', contraction('nk', 'k,kn,n')],
  ['matmul', contraction('mnk', 'mk,kn,mn')],
  ['matmul_transpose_a', contraction('mnk', 'km,kn,mn')],
  ['matmul_transpose_b', contraction('mnk', 'mk,nk,mn')],
  ['batch_matvec', contraction('bmk', 'bmk,bk,bm')],
  ['batch_vecmat', contraction('bnk', 'bk,bkn,bn')],
  ['batch_matmul', contraction('bmnk', 'bmk,bkn,bmn')],
  ['batch_reduce_matmul', contraction('bmnk', 'bmk,bkn,mn')],
]);
