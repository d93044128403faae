import type { Block, Mixed, Op, OpOf, Range, Value } from './model.js';

export function resultsOf(op: Op): readonly Value[] {
  if ('results' in op) return op.results;
  return 'result' in op ? [op.result] : [];
}

export function blocksOf(op: Op): Block[] {
  if (op.kind === 'if') return [op.whenTrue, op.whenFalse];
  if (op.kind === 'while') return [op.before, op.after];
  return op.kind === 'for' || op.kind === 'generic' ? [op.body] : [];
}

/** The values that an op itself uses. Its blocks may use others. */
export function operandsOf(op: Op): Value[] {
  return usesOf(op).filter((use) => typeof use === 'object');
}

const partsOf = ({ offset, size, stride }: Range): Mixed[] => [offset, size, stride];

function usesOf(op: Op): readonly (Value | bigint | undefined)[] {
  switch (op.kind) {
    case 'constant':
    case 'poison':
      return [];
    case 'elementwise':
    case 'unknown':
      return op.operands;
    case 'alloc':
      return op.sizes;
    case 'dim':
    case 'cast':
    case 'toTensor':
    case 'toBuffer':
    case 'address':
      return [op.source];
    case 'slice':
      return [op.source, ...op.ranges.flatMap(partsOf)];
    case 'reshape':
      return [op.source, ...op.sizes];
    case 'load':
      return [op.source, ...op.indices];
    case 'generic':
      return [...[...op.inputs, ...op.outputs].map(({ value }) => value), ...op.loops.map(({ size }) => size)];
    case 'insert':
    case 'store':
      return [op.value, op.target, ...op.indices];
    case 'insertSlice':
      return [op.source, op.target, ...op.ranges.flatMap(partsOf)];
    case 'reinterpret':
      return [op.source, op.offset, ...op.sizes, ...op.strides];
    case 'memoryAt':
      return [op.address];
    case 'atomic':
      return [op.value, op.expected, op.target, ...op.indices];
    case 'copy':
      return [op.source, op.target];
    case 'dealloc':
      return [op.target];
    case 'for':
      return [op.lower, op.upper, op.step, ...op.inits];
    case 'while':
      return [...op.inits, op.condition];
    case 'if':
    case 'assert':
      return [op.condition];
    case 'print':
      return [op.value];
  }
}

/** Every op in program order, each before the ops inside it. */
export function allOps({ ops }: Block, found: Op[] = []): Op[] {
  for (const op of ops) {
    found.push(op);
    for (const inner of blocksOf(op)) allOps(inner, found);
  }
  return found;
}

/** The values that a block's ops use or that it yields, at any depth. */
export function usedIn(block: Block): Set<Value> {
  const ops = allOps(block);
  const blocks = [block, ...ops.flatMap(blocksOf)];
  return new Set([...ops.flatMap(operandsOf), ...blocks.flatMap(({ yields }) => yields)]);
}

export function unknownOps(block: Block): OpOf<'unknown'>[] {
  return allOps(block).filter((op) => op.kind === 'unknown');
}

/** Such as `tptr.ptradd`, or `scf.for with the type vector<4xf32>`. */
export function describeUnknown({ origin, detail }: OpOf<'unknown'>): string {
  return detail === undefined ? origin.name : `${origin.name} ${detail}`;
}
