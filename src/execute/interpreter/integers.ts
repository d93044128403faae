import type { Op } from '../../input/ir/model.js';

/** How integers of one width are read and produced. */
export interface Integers {
  readonly width: number;
  /** Turns an exact result into a lane. */
  readonly fit: (x: bigint) => bigint;
  readonly signed: (lane: bigint) => bigint;
  readonly unsigned: (lane: bigint) => bigint;
}

export function wrap(width: number, x: bigint): bigint {
  return width === 1 ? x & 1n : BigInt.asIntN(width, x);
}

const HUGE = 1n << 256n;
const MINUS_HUGE = -HUGE;

/** A hash loop would grow without limit. What is kept is still huge, and wraps to the same value. */
function tame(x: bigint): bigint {
  if (x < HUGE && x > MINUS_HUGE) return x;
  return (x < 0n ? MINUS_HUGE * 2n : HUGE) + BigInt.asUintN(64, x);
}

function makeIntegers(width: number, wraps: boolean): Integers {
  return {
    width,
    fit: wraps || width === 1 ? (x) => wrap(width, x) : tame,
    signed: width === 1 ? (lane) => -lane : (lane) => lane,
    unsigned: (lane) => (lane < 0n ? BigInt.asUintN(width, lane) : lane),
  };
}

const known = new Map<number, Integers>();

export function integersOf(width: number, wraps: boolean): Integers {
  const key = wraps ? width : -width;
  if (!known.has(key)) known.set(key, makeIntegers(width, wraps));
  return known.get(key)!;
}

export function wrapsIn(op: Op, arithmetic: 'wrapping' | 'unbounded' | undefined): boolean {
  return arithmetic !== 'unbounded' || op.attributes.alwaysWraps === true;
}
