import type { Place } from '../../support/errors.js';
import type { Clause, Condition, Quantity } from './expression.js';

export type Scalar = bigint | number;

type Expression = Clause<Quantity>;

/** `Q` is an expression in a contract, and a number in a launch. */
export interface Described<Q> {
  readonly size?: Q;
  readonly values?: readonly [low: Q, high: Q];
  readonly data?: readonly Scalar[];
  /** Single elements by index. A negative index counts from the end. */
  readonly elements?: ReadonlyMap<bigint, Q>;
  readonly sorted?: boolean;
  /** In a sorted buffer, the most by which an element exceeds the one before. */
  readonly maxGap?: Q;
  readonly distinct?: boolean;
  /** A value that any element may hold, whatever `values` and `distinct` say. */
  readonly marker?: Q;
  /** Left out where the kernel's own use of the elements is to tell. */
  readonly unsigned?: boolean;
  /** The elements that belong to the tensor. Those between them are out of bounds. */
  readonly view?: { readonly shape: readonly Q[]; readonly strides: readonly Q[] };
  /** The argument points into another argument's buffer: `offset` of that buffer's elements in, and then `bytes`. */
  readonly alias?: { readonly buffer: string; readonly offset: Q; readonly bytes?: Q };
  /** Nothing has written the buffer yet, as after `torch.empty`. */
  readonly empty?: boolean;
  /** The launch must write every element. */
  readonly output?: boolean;
  /** What a descriptor argument gives outside its shape. The host chooses it, and TTIR does not say. */
  readonly padding?: 'zero' | 'nan';
}

export interface BufferContract extends Described<Expression> {
  readonly place: Place;
}

/** The same description with each expression converted. A key with an expression that has no conversion is left out. */
export function mapDescribed<A, B>(buffer: Described<A>, convert: (quantity: A) => B | undefined): Described<B> {
  const one = (quantity: A | undefined): B | undefined => (quantity === undefined ? undefined : convert(quantity));
  const all = (quantities: readonly A[] = []): B[] | undefined => {
    const converted = quantities.map(convert).filter((quantity) => quantity !== undefined);
    return converted.length === quantities.length ? converted : undefined;
  };
  const { size, values, elements, maxGap, marker, view, alias } = buffer;
  const [low, high] = all(values) ?? [];
  const [shape, strides, offset] = [all(view?.shape), all(view?.strides), one(alias?.offset)];
  const known = [...(elements ?? [])].flatMap(([index, value]) =>
    (all([value]) ?? []).map((to) => [index, to] as const),
  );
  return {
    ...buffer,
    size: one(size),
    values: low === undefined || high === undefined ? undefined : [low, high],
    elements: elements && new Map(known),
    maxGap: one(maxGap),
    marker: one(marker),
    view: view && shape && strides && { shape, strides },
    alias: alias && offset !== undefined ? { buffer: alias.buffer, offset, bytes: one(alias.bytes) } : undefined,
  };
}

export interface Contract {
  /** Where the contract came from. Undefined when the user gave none. */
  readonly place?: Place;
  /** Integers that are no arguments of the kernel, such as the sizes of the caller's tensors. */
  readonly symbols: readonly string[];
  /** `value` is signed, in expressions too. `written` is what the contract gives, if that is beyond the signed range. */
  readonly args: ReadonlyMap<string, { readonly value: Scalar; readonly place: Place; readonly written?: bigint }>;
  readonly assume: readonly Clause<Condition>[];
  /** Up to three axes. Those left out have one program. */
  readonly grid?: readonly Clause<Quantity>[];
  readonly buffers: ReadonlyMap<string, BufferContract>;
  /** The launch's `num_warps`. */
  readonly warps?: number;
}

export const NO_CONTRACT: Contract = { symbols: [], args: new Map(), assume: [], buffers: new Map() };

/** The format of a contract file. */
export interface ContractJson {
  args?: Record<string, number | string | boolean>;
  assume?: string[];
  grid?: (number | string)[];
  buffers?: Record<string, BufferJson>;
  symbols?: string[];
  warps?: number;
}

type QuantityJson = number | string;

export interface BufferJson {
  size?: QuantityJson;
  values?: [QuantityJson, QuantityJson];
  data?: (number | string | boolean)[];
  elements?: Record<string, QuantityJson>;
  sorted?: boolean;
  maxGap?: QuantityJson;
  distinct?: boolean;
  marker?: QuantityJson;
  unsigned?: boolean;
  shape?: QuantityJson[];
  strides?: QuantityJson[];
  alias?: { buffer: string; offset?: QuantityJson; bytes?: QuantityJson };
  empty?: boolean;
  output?: boolean;
  padding?: 'zero' | 'nan';
}

/** Later contracts override the arguments, grid and sizes of earlier ones, and add to their assumptions. */
export function mergeContracts(contracts: readonly Contract[]): Contract {
  const buffers = new Map<string, BufferContract>();
  for (const [name, buffer] of contracts.flatMap((contract) => [...contract.buffers])) {
    buffers.set(name, { ...buffers.get(name), ...buffer });
  }
  return {
    place: contracts.find((contract) => contract.place)?.place,
    symbols: contracts.flatMap((contract) => contract.symbols),
    args: new Map(contracts.flatMap((contract) => [...contract.args])),
    assume: contracts.flatMap((contract) => contract.assume),
    grid: contracts.findLast((contract) => contract.grid)?.grid,
    buffers,
    warps: contracts.findLast((contract) => contract.warps)?.warps,
  };
}

/** A number as JSON can hold it without loss. */
export function jsonNumber(value: Scalar): number | string {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (Number.isFinite(value)) return value;
  return Number.isNaN(value) ? 'nan' : value > 0 ? 'inf' : '-inf';
}
