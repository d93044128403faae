/** A place in a file that the user gave. Lines and columns count from 1. */
export interface Place {
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
}

export function formatPlace({ file, line, column }: Place): string {
  return [file, line, line === undefined ? undefined : column].filter((part) => part !== undefined).join(':');
}

/** A failure that the user can act on. Any other exception is a bug of ours. */
export abstract class UserError extends Error {
  constructor(
    readonly reason: string,
    readonly place?: Place,
  ) {
    super(place ? `${formatPlace(place)}: ${reason}` : reason);
  }
}

/** Bad input or usage: exit status 2. */
export class InputError extends UserError {
  override readonly name = 'InputError';
}

/** Valid input that cannot be compiled or run as asked: exit status 1. */
export class Refusal extends UserError {
  override readonly name: string = 'Refusal';
}

export function unreachable(what: string): never {
  throw new Error(`broken invariant: ${what}`);
}
