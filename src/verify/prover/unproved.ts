import type { Op as KernelOp } from '../../input/ir/model.js';
import type { Op as LoweredOp } from '../../input/lowered/model.js';
import type { Formula } from '../../logic/terms/term.js';

/** The proof cannot go on. That says nothing of whether the two sides agree. */
export class Unproved extends Error {
  /** The questions that could not be ruled out at the op. The launches that meet them are worth running. */
  leads?: readonly Formula[];

  constructor(
    readonly reason: string,
    readonly at: { kernel?: KernelOp; lowered?: LoweredOp } = {},
  ) {
    super(reason);
  }
}

/** No other way of matching the two sides is tried after this. */
export class OutOfBudget extends Unproved {}

/** What an attempt gives, or why it failed. */
export async function attempt<T>(work: () => Promise<T>): Promise<T | Unproved> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof Unproved && !(error instanceof OutOfBudget)) return error;
    throw error;
  }
}
