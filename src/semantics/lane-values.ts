import type { Value } from '../input/ir/model.js';
import type { Kernel } from '../input/prepare/kernel.js';
import type { Formula, Term } from '../logic/terms/term.js';
import type { Memo } from '../support/memo.js';
import type { Lane } from './lanes.js';
import type { LaunchSpace } from './space.js';

/** A kernel's integers and pointers, lane by lane, as terms over the launch, the program id and the iterations. */
export interface LaneValues {
  readonly kernel: Kernel;
  readonly space: LaunchSpace;
  readonly memo: Memo;
  /** A term equal to the value modulo 2^width. For a pointer, its offset in its buffer. */
  modular(value: Value, lane: Lane): Term;
  /** The value itself: 0 or 1 for a boolean, and signed otherwise. */
  exact(value: Value, lane: Lane): Term;
  /** As `exact`, but a true boolean is -1. */
  signed(value: Value, lane: Lane): Term;
  truth(value: Value, lane: Lane): Formula;
  /** The position of the argument that a pointer points into. */
  buffer(pointer: Value, lane: Lane): Term;
  /** Records which values an unknown function stands for. */
  hide(name: string, values: readonly Value[]): void;
}
