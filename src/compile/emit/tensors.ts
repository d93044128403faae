import { laneCount } from '../../input/ir/types.js';
import { atomOf, constantOf, difference, sum, ZERO } from '../../logic/terms/polynomial.js';
import type { Term } from '../../logic/terms/term.js';
import { flatIndex, laneAt as laneAtPosition, type Lane } from '../../semantics/lanes.js';
import { blockLabel, names, typed, type Builder, type Scope, type Ssa } from './builder.js';
import { emitNamedOps, type GenericInput } from './named-ops.js';
import type { TermEmitter } from './terms.js';
import { bufferType, elementOf, tensorType } from './types.js';

/** A tensor whose lanes are stored. */
export interface Tensor {
  readonly ssa: Ssa;
  readonly shape: readonly number[];
  /** Set where the lanes lie in memory that the tensor does not own, and that later ops may change. */
  readonly borrows?: Ssa;
  /** The carried tensor whose storage this one continues. */
  readonly continues?: Ssa;
  /** Set where `ssa` has one dimension, with the lanes in row-major order. */
  readonly isFlat?: boolean;
}

interface OpenGeneric {
  readonly scope: Scope;
  readonly shape: readonly number[];
  readonly dims: Map<string, number>;
  readonly inputs: Map<string, GenericInput & { tensor: Tensor }>;
}

/** Builds `linalg.generic` ops from functions of a lane. */
export class TensorEmitter {
  private generic?: OpenGeneric;
  /** While a flat tensor is computed: its loop's index less the same index as a sum of its digits, and so zero. */
  private flatLessDigits = ZERO;

  constructor(
    private readonly out: Builder,
    private readonly terms: TermEmitter,
    private readonly prefersNamedOps: boolean,
  ) {}

  /** Storage is set aside once, at the start, and loops use it again. */
  empty(shape: readonly number[], element: string): Ssa {
    const type = tensorType(shape, element);
    return this.atStart('space', () => this.out.value(`tensor.empty() : ${type}`, type));
  }

  scratch(shape: readonly number[], element: string): Ssa {
    const type = bufferType(shape, element);
    return this.atStart('buffer', () => this.out.value(`memref.alloc() : ${type}`, type));
  }

  borrow(buffer: Ssa, shape: readonly number[]): Tensor {
    const type = tensorType(shape, elementOf(buffer.type));
    return {
      ssa: this.out.value(`bufferization.to_tensor ${buffer.name} restrict : ${buffer.type} to ${type}`, type),
      shape,
      borrows: buffer,
    };
  }

  bufferOf({ ssa, shape, borrows }: Tensor): Ssa {
    if (borrows?.type.startsWith('memref')) return borrows;
    const type = bufferType(shape, elementOf(ssa.type));
    return this.out.value(`bufferization.to_buffer ${ssa.name} read_only : ${ssa.type} to ${type}`, type);
  }

  /** A new tensor, in the given storage or its own. */
  compute(
    shape: readonly number[],
    element: string,
    laneAt: (lane: Lane) => Ssa,
    into = this.empty(shape, element),
  ): Tensor {
    return { ssa: this.build(shape, into, laneAt)[0]!, shape };
  }

  /** A new tensor that one loop fills, whatever its rank. */
  computeFlat(shape: readonly number[], element: string, laneAt: (lane: Lane) => Ssa): Tensor {
    const { ssa } = this.compute([laneCount(shape)], element, (index) => {
      const position = sum(...index);
      const lane = laneAtPosition(shape, position);
      this.flatLessDigits = difference(position, flatIndex(shape, lane));
      return laneAt(lane);
    });
    this.flatLessDigits = ZERO;
    return { ssa, shape, isFlat: true };
  }

  /** Writes every element of a memref whose sizes are static. */
  write(shape: readonly number[], destination: Ssa, laneAt: (lane: Lane) => Ssa): void {
    this.build(shape, destination, laneAt);
  }

  read(tensor: Tensor, lane: Lane): Ssa {
    if (tensor.isFlat) return this.readFlat(tensor, lane);
    const { generic, out } = this;
    const element = elementOf(tensor.ssa.type);
    const indices = lane.map((index, at) => {
      const dim = generic?.dims.get(index.key);
      // linalg takes a loop's extent from its operands, so it cannot run over a part of a dimension.
      return dim !== undefined && generic!.shape[dim] === tensor.shape[at] ? `d${dim}` : constantOf(index);
    });
    if (
      generic &&
      indices.every((index) => index !== undefined) &&
      indices.some((index) => typeof index === 'string')
    ) {
      const key = `${tensor.ssa.name} ${indices.join(', ')}`;
      if (!generic.inputs.has(key)) {
        const parameter = out.fresh(element, `${tensor.ssa.name.slice(1)}_lane`, generic.scope);
        generic.inputs.set(key, { tensor, indices, parameter });
      }
      return generic.inputs.get(key)!.parameter;
    }
    const positions = lane.map((index) => this.terms.term(index));
    return out.pure(`tensor.extract ${tensor.ssa.name}[${names(positions)}] : ${tensor.ssa.type}`, element, [
      tensor.ssa,
      ...positions,
    ]);
  }

  /** Nested loops over every lane, in row-major order. */
  forEachLane(shape: readonly number[], visit: (lane: Lane) => void, outer: Lane = []): void {
    const size = shape[outer.length];
    if (size === undefined) return visit(outer);
    if (size === 1) return this.forEachLane(shape, visit, [...outer, ZERO]);
    const { out } = this;
    out.loop([out.integer(0), out.integer(size), out.integer(1)], [], (index) =>
      this.forEachLane(shape, visit, [...outer, this.terms.variable(index, 0n, BigInt(size - 1))]),
    );
  }

  store(value: Ssa, buffer: Ssa, lane: Lane): void {
    this.out.op(
      `memref.store ${value.name}, ${buffer.name}[${names(lane.map((index) => this.terms.term(index)))}] : ${buffer.type}`,
    );
  }

  load(buffer: Ssa, lane: Lane): Ssa {
    const positions = names(lane.map((index) => this.terms.term(index)));
    return this.out.value(`memref.load ${buffer.name}[${positions}] : ${buffer.type}`, elementOf(buffer.type));
  }

  /** The digits that a lane shares with the one being computed cancel, and need not be taken apart and joined again. */
  private readFlat({ ssa, shape }: Tensor, lane: Lane): Ssa {
    const byDigits = flatIndex(shape, lane);
    const relative = sum(byDigits, this.flatLessDigits);
    const position = relative.monomials.length < byDigits.monomials.length ? relative : byDigits;
    return this.read({ ssa, shape: [laneCount(shape)] }, [position]);
  }

  private atStart(suffix: string, build: () => Ssa): Ssa {
    return this.out.outside(0, () => this.out.named(`${this.out.hint}_${suffix}`, build));
  }

  private build(shape: readonly number[], destination: Ssa, laneAt: (lane: Lane) => Ssa): Ssa[] {
    const { out } = this;
    const isTensor = destination.type.startsWith('tensor');
    const [resultTypes, arrow] = isTensor ? [[destination.type], ` -> ${destination.type}`] : [[], ''];
    let [result, old]: Ssa[] = [];
    const inputs: OpenGeneric['inputs'] = new Map();
    const body = out.region(true, () => {
      const lane = shape.map((size, dim): Term =>
        this.terms.variable(
          out.op(`linalg.index ${dim} : index`, ['index'], false, [`i${dim}`])[0]!,
          0n,
          BigInt(size - 1),
        ),
      );
      this.generic = {
        scope: out.current,
        shape,
        dims: new Map(lane.flatMap((index, dim) => (atomOf(index) ? [[index.key, dim]] : []))),
        inputs,
      };
      result = out.named(`${out.hint}_lane`, () => laneAt(lane));
      old = out.fresh(result.type, 'old');
      this.generic = undefined;
      out.op(`linalg.yield ${result.name} : ${result.type}`);
    });
    if (result!.scope !== body)
      return out.op(`linalg.fill ins(${typed([result!])}) outs(${typed([destination])})${arrow}`, resultTypes);

    const read = [...inputs.values()];
    if (this.prefersNamedOps && isTensor) {
      const empty = (): Ssa => this.empty(shape, elementOf(destination.type));
      const named = emitNamedOps(out, { shape, inputs: read, body, result: result! }, destination, empty);
      if (named) return [named];
    }
    body.statements.unshift({
      defines: [],
      parts: [blockLabel([...read.map(({ parameter }) => parameter), old!])],
      hasEffects: true,
    });
    const operands = read.map(({ tensor }) => (isTensor ? tensor.ssa : this.bufferOf(tensor)));
    const dims = shape.map((_, dim) => `d${dim}`).join(', ');
    const maps = [...read.map(({ indices }) => indices.join(', ')), dims].map(
      (indices) => `affine_map<(${dims}) -> (${indices})>`,
    );
    const traits = `indexing_maps = [${maps.join(', ')}], iterator_types = [${shape.map(() => '"parallel"').join(', ')}]`;
    const ins = operands.length > 0 ? ` ins(${typed(operands)})` : '';
    return out.op([`linalg.generic {${traits}}${ins} outs(${typed([destination])}) {`, body, `}${arrow}`], resultTypes);
  }
}
