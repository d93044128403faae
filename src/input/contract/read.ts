import { InputError, type Place } from '../../support/errors.js';
import { readJsonDocument, type JsonPath } from '../../support/json-document.js';
import {
  mergeContracts,
  NO_CONTRACT,
  type BufferContract,
  type Contract,
  type ContractJson,
  type Scalar,
} from './contract.js';
import type { Clause, Quantity } from './expression.js';
import { parseCondition, parseQuantity } from './parse-expression.js';

/** The contract options of the command line. */
export interface ContractFlags {
  readonly arg?: readonly string[];
  readonly assume?: readonly string[];
  readonly grid?: string;
  readonly size?: readonly string[];
}

export async function readContract(text: string, file: string): Promise<Contract> {
  const { value, placeOf, spellingOf } = await readJsonDocument<ContractJson>(text, file, 'contract');
  // JSON.parse would round a large integer, so its digits are read from the text.
  const spell = (given: number | string | boolean, path: JsonPath): string =>
    Number.isInteger(given) && !Number.isSafeInteger(given) ? spellingOf(path) : String(given);
  const quantity = (given: number | string, ...path: JsonPath): Clause<Quantity> =>
    parseQuantity(spell(given, path), placeOf(path));
  const scalar = (given: number | string | boolean, ...path: JsonPath): Scalar =>
    Object.is(given, -0) ? -0 : readScalar(spell(given, path), () => placeOf(path));

  const buffers = Object.entries(value.buffers ?? {}).map(
    ([name, { size, values, data }]): [string, BufferContract] => {
      const bound = (side: 0 | 1): Clause<Quantity> => quantity(values![side], 'buffers', name, 'values', side);
      return [
        name,
        {
          place: placeOf(['buffers', name]),
          ...(size !== undefined && { size: quantity(size, 'buffers', name, 'size') }),
          ...(values && { values: [bound(0), bound(1)] }),
          ...(data && { data: data.map((element, at) => scalar(element, 'buffers', name, 'data', at)) }),
        },
      ];
    },
  );
  return {
    place: { file },
    args: new Map(
      Object.entries(value.args ?? {}).map(([name, given]) => [
        name,
        { value: scalar(given, 'args', name), place: placeOf(['args', name]) },
      ]),
    ),
    assume: (value.assume ?? []).map((condition, at) => parseCondition(condition, placeOf(['assume', at]))),
    grid: value.grid?.map((axis, at) => quantity(axis, 'grid', at)),
    buffers: new Map(buffers),
  };
}

export function contractFromFlags({ arg = [], assume = [], grid, size = [] }: ContractFlags): Contract {
  const part = (flag: string, read: (place: Place) => Partial<Contract>): Contract => {
    const place = { file: flag };
    return { ...NO_CONTRACT, place, ...read(place) };
  };
  return mergeContracts([
    ...arg.map((text) =>
      part('--arg', (place) => {
        const [name, value] = splitAssignment(text, place);
        return { args: new Map([[name, { value: readScalar(value, () => place), place }]]) };
      }),
    ),
    ...assume.map((text) => part('--assume', (place) => ({ assume: [parseCondition(text, place)] }))),
    ...(grid === undefined ? [] : [part('--grid', (place) => ({ grid: splitAxes(grid, place) }))]),
    ...size.map((text) =>
      part('--size', (place) => {
        const [name, value] = splitAssignment(text, place);
        return { buffers: new Map([[name, { place, size: parseQuantity(value, place) }]]) };
      }),
    ),
  ]);
}

function readScalar(spelling: string, place: () => Place): Scalar {
  const text = spelling.trim().toLowerCase();
  if (/^-?\d{1,400}$/.test(text)) return BigInt(text);
  if (/^-?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?$/.test(text)) return Number(text);
  if (text === 'true' || text === 'false') return BigInt(text === 'true');
  if (/^-?inf(?:inity)?$/.test(text)) return text.startsWith('-') ? -Infinity : Infinity;
  if (text === 'nan') return NaN;
  throw new InputError(`"${spelling}" is not a number`, place());
}

function splitAssignment(text: string, place: Place): [name: string, value: string] {
  const parts = /^\s*%?([^=\s]+)\s*=(.+)$/s.exec(text);
  if (!parts) throw new InputError(`expected NAME=VALUE, found "${text}"`, place);
  return [parts[1]!, parts[2]!];
}

function splitAxes(text: string, place: Place): Clause<Quantity>[] {
  const axes = [''];
  let depth = 0;
  for (const character of text) {
    depth += Number(character === '(') - Number(character === ')');
    if (character === ',' && depth === 0) axes.push('');
    else axes[axes.length - 1] += character;
  }
  if (axes.length > 3) throw new InputError(`a grid has at most 3 axes, not ${axes.length}`, place);
  return axes.map((axis) => parseQuantity(axis, place));
}
