import type { Place } from '../../support/errors.js';
import type { Clause, Condition, Quantity } from './expression.js';

export type Scalar = bigint | number;

export interface BufferContract {
  readonly place: Place;
  readonly size?: Clause<Quantity>;
  readonly values?: readonly [low: Clause<Quantity>, high: Clause<Quantity>];
  readonly data?: readonly Scalar[];
}

export interface Contract {
  /** Where the contract came from. Undefined when the user gave none. */
  readonly place?: Place;
  readonly args: ReadonlyMap<string, { readonly value: Scalar; readonly place: Place }>;
  readonly assume: readonly Clause<Condition>[];
  /** Up to three axes. Those left out have one program. */
  readonly grid?: readonly Clause<Quantity>[];
  readonly buffers: ReadonlyMap<string, BufferContract>;
}

export const NO_CONTRACT: Contract = { args: new Map(), assume: [], buffers: new Map() };

/** The format of a contract file. */
export interface ContractJson {
  args?: Record<string, number | string | boolean>;
  assume?: string[];
  grid?: (number | string)[];
  buffers?: Record<
    string,
    { size?: number | string; values?: [number | string, number | string]; data?: (number | string | boolean)[] }
  >;
}

/** Later contracts override the arguments, grid and sizes of earlier ones, and add to their assumptions. */
export function mergeContracts(contracts: readonly Contract[]): Contract {
  const buffers = new Map<string, BufferContract>();
  for (const [name, buffer] of contracts.flatMap((contract) => [...contract.buffers])) {
    buffers.set(name, { ...buffers.get(name), ...buffer });
  }
  return {
    place: contracts.find((contract) => contract.place)?.place,
    args: new Map(contracts.flatMap((contract) => [...contract.args])),
    assume: contracts.flatMap((contract) => contract.assume),
    grid: contracts.findLast((contract) => contract.grid)?.grid,
    buffers,
  };
}

/** A number as JSON can hold it without loss. */
export function jsonNumber(value: Scalar): number | string {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (Number.isFinite(value)) return value;
  return Number.isNaN(value) ? 'nan' : value > 0 ? 'inf' : '-inf';
}
