import type { Scalar } from '../../input/contract/contract.js';
import { bitWidth, byteSize, type ElementType } from '../../input/ir/types.js';
import { floatKeepingBits, floatToBits, roundExact, roundFloat } from './floats.js';
import { wrap } from './integers.js';

/** A lane that is a plain number. A pointer in memory is its address. */

export function toBits(element: ElementType, value: Scalar): bigint {
  if (element.kind === 'float') return floatToBits(element.name, value as number);
  return BigInt.asUintN(bitWidth(element), value as bigint);
}

export function fromBits(element: ElementType, bits: bigint): Scalar {
  return element.kind === 'float' ? floatKeepingBits(element.name, bits) : wrap(bitWidth(element), bits);
}

/** What a number from a launch is as an element of this type. */
export function coerce(element: ElementType, value: Scalar): Scalar {
  if (element.kind === 'float') {
    if (typeof value === 'bigint') return roundExact(element.name, value);
    return Number.isFinite(value) ? roundFloat(element.name, value) : fromBits(element, toBits(element, value));
  }
  return wrap(
    bitWidth(element),
    typeof value === 'bigint' ? value : BigInt(Number.isFinite(value) ? Math.trunc(value) : 0),
  );
}

/** Memory is little-endian. */
export function decode(element: ElementType, view: DataView, at: number): Scalar {
  if (element.kind === 'float' && element.name === 'f32') {
    const value = view.getFloat32(at, true);
    if (!Number.isNaN(value)) return value;
  }
  if (element.kind === 'int' && element.width === 1) return view.getUint8(at) === 0 ? 0n : 1n;
  return fromBits(element, readBits(view, at, byteSize(element)));
}

export function encode(element: ElementType, view: DataView, at: number, value: Scalar): void {
  if (element.kind === 'float' && element.name === 'f32' && !Number.isNaN(value)) {
    view.setFloat32(at, value as number, true);
  } else {
    writeBits(view, at, byteSize(element), toBits(element, value));
  }
}

function readBits(view: DataView, at: number, size: number): bigint {
  if (size === 8) return view.getBigUint64(at, true);
  if (size === 4) return BigInt(view.getUint32(at, true));
  if (size === 1) return BigInt(view.getUint8(at));
  if (size === 2) return BigInt(view.getUint16(at, true));
  return readBits(view, at, 1) | (readBits(view, at + 1, size - 1) << 8n);
}

function writeBits(view: DataView, at: number, size: number, bits: bigint): void {
  if (size === 8) view.setBigUint64(at, bits, true);
  else if (size === 4) view.setUint32(at, Number(bits), true);
  else if (size === 2) view.setUint16(at, Number(bits), true);
  else for (let byte = 0; byte < size; byte++) view.setUint8(at + byte, Number((bits >> BigInt(8 * byte)) & 0xffn));
}
