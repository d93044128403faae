import type { ContractJson } from '../../input/contract/contract.js';

/** An integer. One that a double cannot hold is a string of digits. */
export type Integer = number | string;

/** An element's offset in its buffer, or null for a lane that is masked off. */
export type Cell = Integer | null;

/** Where in a launch an op runs. */
export interface Instance {
  programId: number[];
  /** One for each enclosing loop, outermost first, counted from 0. */
  iterations: number[];
  lane: number[];
}

/** A window of at most 8 by 8 lanes around the faulty one, in the block's last two dimensions that are longer than 1. */
export interface Picture {
  /** What `expected` and `actual` show, such as "the kernel reads" and "triton-shared reads". */
  labels: { expected?: string; actual: string };
  /** The rows and columns of the whole block, and the window's first row and column. */
  block: [number, number];
  origin: [number, number];
  /** The faulty lane's row and column in the window. */
  fault: [number, number];
  /** Some iterations of the innermost loop. The last frame is the faulty one. */
  frames: { iterations: number[]; expected?: Cell[][]; actual: Cell[][] }[];
}

export interface CallArgument {
  name: string;
  /** Of a tensor: such as `f32`. */
  type?: string;
  shape?: Integer[];
  strides?: Integer[];
  /** Of an integer tensor that is short enough, and whose elements matter. */
  data?: Integer[];
  /** Of anything else. */
  value?: number | string | boolean | null;
}

export interface Call {
  function: string;
  arguments: CallArgument[];
  /** Set if the launch is in the backward pass: the gradient of each result. */
  gradients?: CallArgument[];
}

export interface Counterexample extends Instance {
  /** A contract with every scalar argument fixed, which `run` accepts. */
  launch: ContractJson;
  /** What the lane should be and what it is. The finding's message says what the two measure. */
  expected: Cell;
  actual: Cell;
  /** The arguments that the fault depends on. The others hold any allowed value. */
  involves: string[];
  /** The values of the contract's symbols, if it has any. */
  symbols?: Record<string, Integer>;
  /** The buffers whose contents the fault depends on. */
  reads?: string[];
  /** In a report of `check`: the call of the author's own function that makes the launch. */
  call?: Call;
  buffer?: string;
  bufferSize?: Integer;
  /** The elements that the fault needs, where `launch` is too large to list its data. */
  loaded?: { buffer: string; index: Integer; value: Integer }[];
  /** In a race, the other program's access. */
  other?: Instance & { line: number; source?: string };
  picture?: Picture;
}
