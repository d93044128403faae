import type { Place } from '../../support/errors.js';
import type { Type } from './types.js';

export interface Value {
  /** As written, without the `%`. The second of several results reads `acc#1`. */
  name: string;
  readonly type: Type;
  /** The op whose result this is. Block arguments have none. */
  op?: Op;
}

export type Attribute = bigint | number | string | boolean | readonly Attribute[] | Attributes;
export interface Attributes {
  readonly [name: string]: Attribute | undefined;
}

/**
 * Every syntax of an op yields the same operands and attributes:
 *
 * - `arith.constant`: `value` lists the lanes in row-major order, or one entry for all. Integers are signed bigints
 *   (an i1 is 0n or 1n), floats are numbers.
 * - `arith.cmpi`, `arith.cmpf`: `predicate` is a word. `tt.atomic_rmw`: `kind` is a word,
 *   and `tt.descriptor_reduce (descriptor, value, ...offsets)` uses the same words.
 * - `tt.get_program_id`, `tt.get_num_programs`, `tt.expand_dims`, `tt.reduce`, `tt.scan`, `tt.gather`: `axis`.
 * - `tt.load (pointer, mask?, other?)`, `tt.store (pointer, value, mask?)`: `boundaryCheck`; `padding` is "zero" or
 *   "nan", also on `tt.make_tensor_descriptor`.
 * - `tt.trans`: `order`. `tt.call`: `callee`. `tt.assert`: `message`. `tt.print`: `prefix`.
 * - `tt.fp_to_fp`: `rounding` is "rtne" or "rtz". `tt.clampf`: `propagateNan` is "none" or "all".
 * - `tt.dot_scaled (a, b, c, aScale?, bScale?)`: `lhs` and `rhs` name the formats; `hasLhsScale`, `hasRhsScale`.
 * - `scf.for (lower, upper, step, ...inits)`: `unsigned`. `scf.if` always has two regions, and every region of an
 *   `scf` op ends in its terminator.
 * - `tt.elementwise_inline_asm`: `asm_string`. One that only waits for or releases other launches becomes `ub.poison`.
 * - `arith.index_cast` becomes `arith.extsi`, `arith.trunci` or `arith.bitcast`.
 */
export interface Op {
  readonly name: string;
  operands: Value[];
  results: Value[];
  readonly attributes: Attributes;
  readonly regions: Block[][];
  readonly successors: Successor[];
  /** Where the op stands in the TTIR file. */
  readonly place: Place & { readonly line: number };
  /** The kernel author's line, where the file records it. */
  readonly source: () => Place | undefined;
}

export interface Successor {
  block: Block;
  readonly operands: Value[];
}

export interface Block {
  parameters: Value[];
  ops: Op[];
}

export interface Func {
  readonly name: string;
  readonly isPublic: boolean;
  /** The first block's parameters are the arguments. */
  readonly blocks: Block[];
  readonly argumentAttributes: readonly Attributes[];
  /** What contracts call each argument. */
  readonly argumentNames: readonly string[];
  readonly resultTypes: readonly Type[];
  readonly place: Place & { readonly line: number };
}

export interface Module {
  readonly functions: readonly Func[];
}

export function argumentsOf(func: Func): Value[] {
  return func.blocks[0]!.parameters;
}

/** The one block of a structured op's region. */
export function bodyOf(op: Op, region = 0): Block {
  return op.regions[region]![0]!;
}

export function terminatorOf(block: Block): Op {
  return block.ops.at(-1)!;
}

/** Every op in program order, each before the ops inside it. */
export function allOps(blocks: readonly Block[], found: Op[] = []): Op[] {
  for (const block of blocks) {
    for (const op of block.ops) {
      found.push(op);
      for (const region of op.regions) allOps(region, found);
    }
  }
  return found;
}

export function numberAttribute(op: Op, name: string): number {
  return Number(op.attributes[name] ?? 0);
}

export function numbersAttribute(op: Op, name: string): number[] {
  const attribute = op.attributes[name];
  if (attribute === undefined) return [];
  return (Array.isArray(attribute) ? attribute : [attribute]).map(Number);
}

export function textAttribute(op: Op, name: string): string {
  const attribute = op.attributes[name];
  return typeof attribute === 'string' ? attribute : '';
}

export function constantLanes(op: Op): readonly (bigint | number)[] {
  return op.attributes.value as readonly (bigint | number)[];
}
