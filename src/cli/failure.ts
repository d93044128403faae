import { InputError, UserError, type Place } from '../support/errors.js';
import { asOutOfMemory } from '../support/out-of-memory.js';

/** An error as plain data, which can come back from a worker. */
export interface Failure {
  readonly status: 1 | 2 | 3;
  /** What is behind a status of 3, where it is no bug. */
  readonly cause?: 'out of memory' | 'stopped';
  readonly reason: string;
  readonly place?: Place;
}

export type Result<T> =
  { readonly value: T; readonly failure?: never } | { readonly value?: never; readonly failure: Failure };

export function failureOf(error: unknown): Failure {
  if (error instanceof UserError) {
    return { status: error instanceof InputError ? 2 : 1, reason: error.reason, place: error.place };
  }
  const shortage = asOutOfMemory(error);
  if (shortage) return { status: 3, cause: 'out of memory', reason: shortage.message };
  return { status: 3, reason: error instanceof Error ? (error.stack ?? error.message) : String(error) };
}

export const isDebugging = (): boolean => process.env.STRIDEPROOF_DEBUG === '1';
