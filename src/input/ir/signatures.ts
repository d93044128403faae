import { scaledOperands } from './attributes.js';
import type { Value } from './model.js';
import type { OperationSyntax } from './syntax.js';
import { intType, isBoolean, type Type } from './types.js';

export interface Signature {
  /** What the text says of each operand's type, where it says anything. */
  readonly operandTypes: readonly (Type | undefined)[];
  readonly resultTypes: Type[];
}

const CURRENT_NAMES = new Map(
  Object.entries({
    return: 'tt.return',
    call: 'tt.call',
    'func.return': 'tt.return',
    'func.call': 'tt.call',
    'func.func': 'tt.func',
    'tt.view': 'tt.reshape',
    'tt.pure_extern_elementwise': 'tt.extern_elementwise',
    'tt.impure_extern_elementwise': 'tt.extern_elementwise',
    'tt.experimental_join': 'tt.join',
    'tt.experimental_split': 'tt.split',
    'tt.experimental_descriptor_load': 'tt.descriptor_load',
    'tt.experimental_descriptor_store': 'tt.descriptor_store',
    'arith.maxf': 'arith.maximumf',
    'arith.minf': 'arith.minimumf',
    'llvm.mlir.undef': 'ub.poison',
    'tt.experimental_descriptor_gather': 'tt.descriptor_gather',
    'tt.experimental_descriptor_scatter': 'tt.descriptor_scatter',
    'tt.approx_divf': 'arith.divf',
    'tt.grid_dependency_wait': 'tt.grid_dependency',
    'tt.grid_dependency_launch_dependents': 'tt.grid_dependency',
    'ttg.barrier': 'gpu.barrier',
    'ttg.local_barrier': 'gpu.barrier',
  }),
);

export function currentName(name: string): string {
  return CURRENT_NAMES.get(name) ?? name;
}

/** The operands in the order of the generic form. */
export function orderOperands(name: string, syntax: OperationSyntax, operands: Value[]): Value[] {
  if (syntax.isGeneric || operands.length < 2) return operands;
  if (/^tt\.descriptor_(?:store|reduce)$/.test(name)) return [operands[0]!, operands.at(-1)!, ...operands.slice(1, -1)];
  if (name !== 'tt.dot_scaled') return operands;
  const scaled = scaledOperands(syntax);
  const rest = [...operands];
  const scales = scaled.flatMap((factor) => rest.splice(factor + 1, 1));
  return [...rest, ...scales];
}

/** What an accessed pointer, block pointer or descriptor yields. */
export function accessedType({ element, shape }: Type): Type | undefined {
  if (element.kind === 'pointer') return { element: element.pointee, shape };
  return element.kind === 'blockPointer' || element.kind === 'descriptor' ? element.block : undefined;
}

/** Reads the types of an op, or gives undefined where its syntax is not known. */
export function readSignature(name: string, syntax: OperationSyntax, operands: Value[]): Signature | undefined {
  const { types, resultTypes } = syntax;
  const [first, second] = types;
  const signature = (operandTypes: (Type | undefined)[], ...results: (Type | undefined)[]): Signature | undefined =>
    results.includes(undefined) ? undefined : { operandTypes, resultTypes: results as Type[] };
  if (syntax.isGeneric) return signature(types, ...resultTypes!);
  switch (name) {
    case 'arith.constant': {
      const value = syntax.attributes.get('value');
      if (value?.kind !== 'literals') return undefined;
      return signature([], value.type ?? (/^(?:true|false)$/.test(value.texts[0]!) ? intType(1) : intType(64)));
    }
    case 'arith.cmpi':
    case 'arith.cmpf':
      return signature([first, first], first && intType(1, first.shape));
    case 'arith.select':
      return second ? signature([first, second, second], second) : signature([undefined, first, first], first);
    case 'math.isnan':
    case 'math.isinf':
    case 'math.isfinite':
      return signature(types, first && intType(1, first.shape));
    case 'tt.addptr':
    case 'math.fpowi':
    case 'tt.advance':
      return signature(types, first);
    case 'tt.load':
    case 'tt.store': {
      // Before 2024 the type after the colon is that of the value.
      const pointer = operands[0]?.type;
      const accessed = pointer && accessedType(pointer);
      const namesPointer =
        first && accessedType(first) && accessed && !(accessedType(accessed) && isValueType(first, accessed));
      if (name === 'tt.store') return signature(namesPointer ? types : [undefined, first]);
      return namesPointer ? signature([first], resultTypes?.[0] ?? accessed) : signature([], first);
    }
    case 'tt.unsplat':
      return signature(types, first && { element: first.element, shape: [] });
    case 'tt.make_tensor_ptr':
      return signature([], types.at(-1));
    case 'tt.make_tensor_descriptor': {
      const block = second && accessedType(second);
      return signature([first], block && { element: { kind: 'descriptor', block }, shape: [] });
    }
    case 'tt.descriptor_store':
    case 'tt.descriptor_reduce':
      return signature([first]);
    case 'tt.split':
      return signature(types, resultTypes?.[0], resultTypes?.[0]);
    case 'tt.histogram':
      return signature([first], resultTypes?.[0]);
    case 'tt.dot_scaled':
      return signature([first], resultTypes?.[0]);
    case 'scf.for': {
      const counter = first ?? intType(64);
      return signature([counter, counter, counter, ...resultTypes!], ...resultTypes!);
    }
    case 'scf.condition':
      return signature([intType(1), ...types]);
    case 'tt.assert':
      return signature([first && isBoolean(first) ? first : undefined]);
  }
  if (resultTypes) return signature(types, ...resultTypes);
  if (syntax.results.length === 0) return signature(types);
  const keepsType = /^(?:arith|math|ub)\.|^tt\.(?:make_range|get_\w+|clampf|mulhiui|precise_\w+)$/.test(name);
  if (!keepsType || types.length !== 1) return undefined;
  return signature(
    operands.map(() => first),
    first,
  );
}

/** In a load of pointers, whether the written type is the loaded one and not the address's. */
function isValueType(written: Type, accessed: Type): boolean {
  const depth = (type: Type | undefined): number => (type ? 1 + depth(accessedType(type)) : 0);
  return depth(written) === depth(accessed);
}
