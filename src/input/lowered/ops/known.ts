import type { OpReader, Reader } from '../op-reader.js';
import { formatType, UNSTATED } from '../types.js';
import { AFFINE_READERS } from './affine.js';
import { CONTROL_READERS, readCall } from './control.js';
import { ELEMENTWISE_READERS } from './elementwise.js';
import { LINALG_READERS } from './linalg.js';
import { MEMORY_READERS } from './memory.js';
import { RAW_READERS } from './raw.js';
import { TENSOR_READERS } from './tensors.js';
import { VIEW_READERS } from './views.js';

const CURRENT_NAMES = new Map(
  Object.entries({
    return: 'func.return',
    call: 'func.call',
    unrealized_conversion_cast: 'builtin.unrealized_conversion_cast',
    'arith.maxf': 'arith.maximumf',
    'arith.minf': 'arith.minimumf',
    'bufferization.to_memref': 'bufferization.to_buffer',
  }),
);

export function currentName(name: string): string {
  return CURRENT_NAMES.get(name) ?? name;
}

export const TERMINATORS = new Set([
  ...['scf', 'affine', 'linalg', 'tensor'].map((dialect) => `${dialect}.yield`),
  ...['func.return', 'scf.condition', 'cf.br', 'cf.cond_br'],
]);

function withoutOpaqueTypes([name, reader]: [string, Reader]): [string, Reader] {
  const guarded = (op: OpReader): ReturnType<Reader> => {
    const { types, resultTypes = [] } = op.syntax;
    const opaque = [...types, ...resultTypes].find((type) => type.kind === 'opaque' && type !== UNSTATED);
    return opaque ? op.notModelled(`with the type ${formatType(opaque)}`) : reader(op);
  };
  return [name, guarded];
}

export const READERS = new Map<string, Reader>([
  ...[
    ELEMENTWISE_READERS,
    CONTROL_READERS,
    MEMORY_READERS,
    VIEW_READERS,
    TENSOR_READERS,
    LINALG_READERS,
    AFFINE_READERS,
  ]
    .flat()
    .map(withoutOpaqueTypes),
  ...RAW_READERS,
  ['func.call', readCall],
]);

export function isKnown(name: string): boolean {
  return READERS.has(name) || TERMINATORS.has(name) || name === 'func.func' || name === 'builtin.module';
}
