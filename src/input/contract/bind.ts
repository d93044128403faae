import { InputError, type Place } from '../../support/errors.js';
import { argumentsOf, type Func } from '../ir/model.js';
import { formatElement, intType, pointeeOf, type ElementType, type Type } from '../ir/types.js';
import { mapDescribed, type BufferContract, type Contract, type Scalar } from './contract.js';
import { GRID_NAMES, namesIn, type Clause, type Condition, type Quantity } from './expression.js';

type AnyClause = Clause<Quantity | Condition>;

/**
 * The contract as it applies to one kernel, with every name checked and every number in its argument's type.
 * What names only arguments of the file's other kernels is left out.
 */
export function bindContract(contract: Contract, kernel: Func, siblings: readonly Func[] = []): Contract {
  const types = new Map(argumentsOf(kernel).map((value, at) => [kernel.argumentNames[at]!, value.type]));
  const elsewhere = new Set(siblings.flatMap((sibling) => sibling.argumentNames));
  const isOurs = (name: string): boolean => types.has(name) || !elsewhere.has(name);
  const typeOf = (name: string, place: Place): Type => {
    const type = types.get(name);
    if (type) return type;
    const known = kernel.argumentNames.join(', ') || 'none';
    throw new InputError(`unknown name "${name}": the arguments of @${kernel.name} are ${known}`, place);
  };
  const applies = ({ tree, text, place }: AnyClause): boolean => {
    const names = namesIn(tree).filter(
      (name) => types.has(name) || !(GRID_NAMES.includes(name) || contract.symbols.includes(name)),
    );
    if (!names.every(isOurs)) return false;
    const other = names.find((name) => typeOf(name, place).element.kind !== 'int' || types.get(name)!.shape.length > 0);
    if (other) throw new InputError(`in "${text}": ${other} is not an integer argument`, place);
    return true;
  };

  const taken = contract.symbols.find((name) => types.has(name) || GRID_NAMES.includes(name));
  if (taken)
    throw new InputError(`the symbol ${taken} has the name of an argument or of a size of the grid`, contract.place);

  const args = [...contract.args]
    .filter(([name]) => isOurs(name))
    .map(([name, { value, place }]) => {
      const type = contract.symbols.includes(name) ? intType(64) : typeOf(name, place);
      if (pointeeOf(type))
        throw new InputError(`${name} is a pointer: describe it under "buffers", or with --size`, place);
      const held = convert(value, type.element, name, place);
      const isAboveSigned = typeof held === 'bigint' && held < 0n && value > 0;
      return [name, { value: held, ...(isAboveSigned && { written: BigInt(value) }), place }] as const;
    });
  const buffers = [...contract.buffers]
    .filter(([name]) => isOurs(name))
    .map(([name, buffer]): [string, BufferContract] => {
      const { place, data, alias } = buffer;
      const element = pointeeOf(typeOf(name, place));
      if (!element) throw new InputError(`${name} is not a pointer: give it under "args", or with --arg`, place);
      if (
        alias &&
        (!pointeeOf(typeOf(alias.buffer, place)) || alias.buffer === name || contract.buffers.get(alias.buffer)?.alias)
      )
        throw new InputError(`${name} must be an alias of another pointer argument, which is itself no alias`, place);
      if (buffer.distinct && buffer.values && !(buffer.size ?? data ?? buffer.view ?? buffer.marker))
        throw new InputError(
          `${name} needs a size: without one it has no end, and its values cannot all differ`,
          place,
        );
      if (buffer.padding === 'nan' && (typeOf(name, place).element.kind !== 'descriptor' || element.kind !== 'float'))
        throw new InputError(`${name} is not a descriptor of floats, so it cannot be padded with NaN`, place);
      const converted = data?.map((value, at) => convert(value, element, `${name}[${at}]`, place));
      const isAboveSigned =
        element.kind === 'int' && element.width > 1 && data?.some((value, at) => value > converted![at]!);
      return [
        name,
        {
          ...mapDescribed(buffer, (clause) => (applies(clause) ? clause : undefined)),
          place,
          data: converted,
          unsigned: buffer.unsigned ?? (isAboveSigned || undefined),
        },
      ];
    });
  const usesGrid = contract.grid?.find(({ tree }) =>
    namesIn(tree).some((name) => !types.has(name) && GRID_NAMES.includes(name)),
  );
  if (usesGrid) throw new InputError(`in "${usesGrid.text}": the grid cannot depend on itself`, usesGrid.place);
  return {
    place: contract.place,
    symbols: contract.symbols,
    warps: contract.warps,
    args: new Map(args),
    assume: contract.assume.filter(applies),
    grid: contract.grid?.every(applies) ? contract.grid : undefined,
    buffers: new Map(buffers),
  };
}

/** TTIR's integers have no sign, so a value may be given in the signed or the unsigned range. */
function convert(value: Scalar, element: ElementType, name: string, place: Place): Scalar {
  if (element.kind === 'float') return Number(value);
  const width = element.kind === 'int' ? element.width : 64;
  const integer = typeof value === 'bigint' || Number.isInteger(value) ? BigInt(value) : undefined;
  if (
    integer === undefined ||
    (integer !== BigInt.asIntN(width, integer) && integer !== BigInt.asUintN(width, integer))
  ) {
    throw new InputError(`${name} is ${formatElement(element)}, which cannot hold ${value}`, place);
  }
  if (typeof value === 'number' && !Number.isSafeInteger(value)) {
    const advice = 'write it with no point or exponent';
    throw new InputError(`${name} is ${formatElement(element)}, and needs every digit: ${advice}`, place);
  }
  return width === 1 ? integer & 1n : BigInt.asIntN(width, integer);
}
