import { formatElement, type FloatName } from '../ir/types.js';

/** A size, stride or offset in a type. `?` is known only at run time. */
export type Extent = bigint | '?';

/** `index` is an integer of 64 bits. Both scalar types are TTIR element types too. */
export interface IntType {
  readonly kind: 'int';
  readonly width: number;
  readonly isIndex?: true;
}

export interface FloatType {
  readonly kind: 'float';
  readonly name: FloatName;
}

export type ScalarType = IntType | FloatType;

export interface TensorType {
  readonly kind: 'tensor';
  readonly element: ScalarType;
  readonly shape: readonly Extent[];
}

export interface Layout {
  readonly offset: Extent;
  readonly strides: readonly Extent[];
}

export interface MemrefType {
  readonly kind: 'memref';
  readonly element: ScalarType;
  readonly shape: readonly Extent[];
  /** Undefined for the default: row-major, from offset 0. */
  readonly layout: Layout | undefined;
}

/** `memref<*xT>`, as which a pointer argument arrives. */
export interface UnrankedType {
  readonly kind: 'unranked';
  readonly element: ScalarType;
}

/** Any other type, and any tensor or memref of one. Only `unknown` ops make or use such a value. */
export interface OpaqueType {
  readonly kind: 'opaque';
  readonly text: string;
}

export type ShapedType = TensorType | MemrefType;
export type Type = ScalarType | ShapedType | UnrankedType | OpaqueType;

export const INDEX: IntType = { kind: 'int', width: 64, isIndex: true };
export const BOOLEAN: IntType = { kind: 'int', width: 1 };

/** Stands where an op's syntax does not tell a type. */
export const UNSTATED: OpaqueType = { kind: 'opaque', text: 'an unstated type' };

export const isScalar = (type: Type): type is ScalarType => type.kind === 'int' || type.kind === 'float';
export const isShaped = (type: Type): type is ShapedType => type.kind === 'tensor' || type.kind === 'memref';
export const isStatic = (extents: readonly Extent[]): extents is readonly bigint[] => !extents.includes('?');

export function tensorType(element: ScalarType, shape: readonly Extent[]): TensorType {
  return { kind: 'tensor', element, shape };
}

/** A scalar is its own element. */
export function elementOf(type: Type): ScalarType | OpaqueType {
  if (type.kind === 'opaque') return UNSTATED;
  return isScalar(type) ? type : type.element;
}

/** A scalar or tensor like this one, of another element. */
export function withElement(type: Type, element: ScalarType): Type {
  if (type.kind === 'opaque') return UNSTATED;
  return type.kind === 'tensor' ? tensorType(element, type.shape) : element;
}

export function extentSum(a: Extent, b: Extent): Extent {
  return a === '?' || b === '?' ? '?' : a + b;
}

export function extentProduct(a: Extent, b: Extent): Extent {
  if (a === 0n || b === 0n) return 0n;
  return a === '?' || b === '?' ? '?' : a * b;
}

export function elementCount(shape: readonly Extent[]): Extent {
  return shape.reduce(extentProduct, 1n);
}

export function layoutOf({ shape, layout }: MemrefType): Layout {
  return layout ?? { offset: 0n, strides: shape.map((_, dim) => elementCount(shape.slice(dim + 1))) };
}

/** Whether two lists can be equal at run time. */
export function mayAgree(a: readonly Extent[], b: readonly Extent[]): boolean {
  return a.length === b.length && a.every((extent, at) => extent === b[at] || extent === '?' || b[at] === '?');
}

export function formatType(type: Type): string {
  switch (type.kind) {
    case 'int':
      return type.isIndex ? 'index' : formatElement(type);
    case 'float':
      return type.name;
    case 'opaque':
      return type.text;
    case 'unranked':
      return `memref<*x${formatType(type.element)}>`;
    default: {
      const layout = type.kind === 'memref' && type.layout ? `, ${formatLayout(type.layout)}` : '';
      return `${type.kind}<${[...type.shape, formatType(type.element)].join('x')}${layout}>`;
    }
  }
}

export function formatLayout({ strides, offset }: Layout): string {
  return `strided<[${strides.join(', ')}]${offset === 0n ? '' : `, offset: ${offset}`}>`;
}

export function formatTypes(types: readonly Type[]): string {
  return `(${types.map(formatType).join(', ')})`;
}

export function sameType(a: Type, b: Type): boolean {
  return a === b || formatType(a) === formatType(b);
}
