import { constantLanes, numberAttribute, terminatorOf, type Block, type Op, type Value } from '../../input/ir/model.js';
import { accessOf } from '../../input/ir/ops.js';
import { operandOf, resultOf } from '../../input/ir/views.js';
import { scalarConstant } from '../emit/scalar-ops.js';
import { loadChunk, storeChunk } from './accesses.js';
import { ATOMICS, emitAtomic } from './atomics.js';
import type { Buffer } from './buffers.js';
import { chunkBehind, isView, oneLane, type Chunk } from './chunk.js';
import type { Context, Emitter } from './context.js';
import { emitFor, emitIf, emitWhile } from './control.js';
import { emitDot } from './dot.js';
import { emitMap, emitReduce, emitScan } from './folds.js';
import { laneOp } from './lane-ops.js';
import { accessAxis } from './layouts.js';
import {
  emitCat,
  emitGather,
  emitHistogram,
  emitJoin,
  emitListedConstant,
  emitReshape,
  emitSplit,
} from './rearrange.js';
import { leaveTrail } from './prefetch.js';
import { emitAssert, emitPrint } from './reports.js';
import { isChunkWise } from './schedule.js';
import { bufferFor, copyAll, forEachLane, sweep } from './sweeps.js';
import type { Lanes } from './vector-builder.js';

type Emit = (context: Context, op: Op) => void;
type Fill = (context: Context, op: Op, into: Buffer) => void;

/** An op that fills a new buffer with its one result. */
function filling(fill: Fill, mayOverwrite = false): Emit {
  return (context, op) => {
    const result = resultOf(op);
    const carried = mayOverwrite ? context.schedule.replaces(result) : undefined;
    const into = carried ? context.buffers.get(carried)! : bufferFor(context, result);
    fill(context, op, into);
    context.buffers.set(result, into);
  };
}

const emitVolatileLoad = filling((context, op, into) =>
  forEachLane(context, into.shape, (chunk) => context.scratch.write(into, chunk, loadChunk(context, op, chunk))),
);
const emitStored = filling((context, op, into) => copyAll(context, [{ value: resultOf(op), into }]), true);

const EMITTERS: Record<string, Emit> = {
  'tt.store': (context, op) =>
    sweep(context, op.operands, accessAxis(operandOf(op)), (chunk) => storeChunk(context, op, chunk), {
      store: accessOf(op),
    }),
  'tt.get_program_id': ({ scalars, launch }, op) => scalars.set(resultOf(op), launch[numberAttribute(op, 'axis')]!),
  'tt.get_num_programs': ({ scalars, launch }, op) =>
    scalars.set(resultOf(op), launch[3 + numberAttribute(op, 'axis')]!),
  'tt.dot': filling(emitDot, true),
  'tt.dot_scaled': filling(emitDot, true),
  'tt.reduce': emitReduce,
  'tt.scan': emitScan,
  'tt.map_elementwise': emitMap,
  'tt.histogram': filling(emitHistogram),
  'tt.gather': filling(emitGather),
  'tt.join': filling(emitJoin),
  'tt.cat': filling(emitCat),
  'tt.split': emitSplit,
  'tt.reshape': emitReshape,
  'arith.constant': emitListedConstant,
  'scf.for': emitFor,
  'scf.while': emitWhile,
  'scf.if': emitIf,
  'tt.assert': emitAssert,
  'tt.print': emitPrint,
  ...Object.fromEntries([...ATOMICS.keys()].map((name) => [name, emitAtomic])),
  // A program is one thread here, launches do not overlap, and nothing rests on an assumption.
  'gpu.barrier': () => undefined,
  'tt.grid_dependency': () => undefined,
  'llvm.intr.assume': () => undefined,
};

function emitOp(context: Context, op: Op): void {
  leaveTrail(context, op);
  if (!isChunkWise(op) && op.name !== 'tt.load') return EMITTERS[op.name]!(context, op);
  const result = resultOf(op);
  if (result.type.shape.length === 0) {
    if (op.name === 'tt.unsplat' || op.name === 'tt.reshape') context.startSweep(new Map());
    context.scalars.set(result, compute(context, op, oneLane([])));
  } else if (!isChunkWise(op)) emitVolatileLoad(context, op);
  else if (!context.schedule.isFused(result)) emitStored(context, op);
}

function compute(context: Context, op: Op, chunk: Chunk): Lanes {
  const { out } = context;
  const { element } = resultOf(op).type;
  if (isView(op)) return context.lanes(operandOf(op), chunkBehind(out, op, chunk));
  switch (op.name) {
    case 'arith.constant':
      return scalarConstant(out, element, constantLanes(op)[0]!);
    case 'ub.poison':
      return scalarConstant(out, element, 0);
    case 'tt.load':
      return loadChunk(context, op, chunk);
    case 'tt.make_range': {
      const start = out.integer(numberAttribute(op, 'start'), 'i32');
      const first = out.apply('arith.addi', out.resize(chunk.lane[0]!, 'i32'), start);
      return chunk.width === 1 ? first : out.apply('arith.addi', first, out.countUp('i32', chunk.width));
    }
  }
  const operands = op.operands.map((operand) => context.lanes(operand, chunk));
  return laneOp(context, op, operands);
}

function block(context: Context, body: Block): readonly Value[] {
  for (const op of body.ops.slice(0, -1)) context.out.named(op.results[0]?.name ?? 'v', () => emitOp(context, op));
  return terminatorOf(body).operands;
}

export const EMITTER: Emitter = { compute, block };
