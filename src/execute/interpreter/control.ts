import { textAttribute, type Block, type Module, type Op, type Value } from '../../input/ir/model.js';
import { bitWidth, laneCount } from '../../input/ir/types.js';
import { asCountedLoop } from '../../input/ir/views.js';
import { unreachable } from '../../support/errors.js';
import type { Elements } from './elements.js';
import { evaluate } from './evaluate.js';
import { unsupported } from './fault.js';
import { evaluateFold, evaluateMap } from './folds.js';
import { integersOf } from './integers.js';
import { tensorsEndingAt } from './lifetimes.js';
import { fault, Stopped, type RunningProgram } from './program.js';

const EXITS = new Set([
  'tt.return',
  'scf.yield',
  'scf.condition',
  'tt.reduce.return',
  'tt.scan.return',
  'tt.map_elementwise.return',
]);
const BRANCHES = new Set(['cf.br', 'cf.cond_br']);
const DEEPEST_CALL = 200;

/** Shared by the programs of a run. */
export interface Budget {
  lanesLeft: number;
}

/** One activation of a function: its values, and the control flow between its ops. */
export class Activation {
  private readonly values = new Map<Value, Elements>();

  constructor(
    private readonly module: Module,
    private readonly program: RunningProgram,
    private readonly budget: Budget,
    private readonly depth = 0,
    private observed = true,
  ) {}

  private readonly read = (value: Value): Elements =>
    this.values.get(value) ?? unreachable(`%${value.name} is used before it is defined`);

  private bind(values: readonly Value[], lanes: readonly Elements[]): void {
    values.forEach((value, at) => this.values.set(value, lanes[at]!));
  }

  /** Returns the operands of the terminator that leaves the region. */
  runRegion(blocks: readonly Block[], parameters: readonly Elements[]): readonly Elements[] {
    for (let block = blocks[0]; block;) {
      this.bind(block.parameters, parameters);
      const { ops } = block;
      // A large sort makes thousands of tensors, too many to keep. Only an observer may ask for an old one.
      const ending = blocks.length === 1 && !this.program.options.observer?.after ? tensorsEndingAt(block) : undefined;
      block = undefined;
      for (const op of ops) {
        this.charge(op);
        const operands = op.operands.map(this.read);
        if (!EXITS.has(op.name) && !BRANCHES.has(op.name))
          this.bind(op.results, this.shown(op, this.runOp(op, operands)));
        this.report(op);
        ending?.get(op)?.forEach((value) => this.values.delete(value));
        if (EXITS.has(op.name)) return operands;
        if (BRANCHES.has(op.name)) {
          const successor = op.successors[op.name === 'cf.cond_br' && operands[0]![0] === 0n ? 1 : 0]!;
          block = successor.block;
          parameters = successor.operands.map(this.read);
        }
      }
    }
    return [];
  }

  private charge(op: Op): void {
    this.budget.lanesLeft -= laneCount((op.results[0] ?? op.operands[0])?.type.shape ?? []);
    if (this.budget.lanesLeft >= 0) return;
    fault(this.program, op, 'budget', `the run exceeds its budget of ${this.program.options.laneBudget} lanes`);
  }

  private shown(op: Op, results: readonly Elements[]): readonly Elements[] {
    const { options, iterations } = this.program;
    return (this.observed && options.observer?.replace?.(op, iterations, results)) || results;
  }

  private report(op: Op): void {
    const { options, iterations } = this.program;
    if (this.observed && options.observer?.after?.(op, iterations, this.read) === 'stop') throw new Stopped();
  }

  private runOp(op: Op, operands: readonly Elements[]): readonly Elements[] {
    switch (op.name) {
      case 'scf.if':
        return this.runRegion(op.regions[operands[0]![0] === 0n ? 1 : 0]!, []);
      case 'scf.for':
        return this.runFor(op, operands);
      case 'scf.while':
        return this.runWhile(op, operands);
      case 'tt.call':
        return this.runCall(op, operands);
      case 'tt.reduce':
      case 'tt.scan':
      case 'tt.map_elementwise':
        return this.runFold(op, operands);
      default:
        return evaluate(op, operands, this.program);
    }
  }

  /** As on a GPU, the step is added for as long as the counter is below the bound, and the sum wraps. */
  private runFor(op: Op, operands: readonly Elements[]): readonly Elements[] {
    const { counter, isUnsigned } = asCountedLoop(op);
    const { options } = this.program;
    const { signed, unsigned, fit } = integersOf(bitWidth(counter.type.element), options.arithmetic !== 'unbounded');
    const read = isUnsigned ? unsigned : signed;
    const [lower = 0n, upper = 0n, step = 0n] = operands.slice(0, 3).map(([bound]) => read(bound as bigint));
    if (lower < upper && step === 0n && options.checkBounds !== false)
      fault(this.program, op, 'assumption', "a loop's step must be positive, and is 0, so the loop never ends");
    const outer = this.program.iterations;
    let carried: readonly Elements[] = operands.slice(3);
    for (let count = lower, trip = 0; count < upper; count = read(fit(count + step)), trip++) {
      this.program.iterations = [...outer, trip];
      carried = this.runRegion(op.regions[0]!, [[fit(count)], ...carried]);
    }
    this.program.iterations = outer;
    return carried;
  }

  private runWhile(op: Op, carried: readonly Elements[]): readonly Elements[] {
    const outer = this.program.iterations;
    for (let trip = 0; ; trip++) {
      this.program.iterations = [...outer, trip];
      const [condition, ...forwarded] = this.runRegion(op.regions[0]!, carried);
      if (condition![0] === 0n) {
        this.program.iterations = outer;
        return forwarded;
      }
      carried = this.runRegion(op.regions[1]!, forwarded);
    }
  }

  private runCall(op: Op, operands: readonly Elements[]): readonly Elements[] {
    const name = textAttribute(op, 'callee');
    const callee = this.module.functions.find((func) => func.name === name);
    if (!callee?.blocks[0]?.ops.length) unsupported(op, `of @${name}, which has no body in this module`);
    if (this.depth >= DEEPEST_CALL) fault(this.program, op, 'budget', `calls nest deeper than ${DEEPEST_CALL}`);
    return new Activation(this.module, this.program, this.budget, this.depth + 1, this.observed).runRegion(
      callee.blocks,
      operands,
    );
  }

  private runFold(op: Op, operands: readonly Elements[]): readonly Elements[] {
    const { observed } = this;
    this.observed = false;
    const results = (op.name === 'tt.map_elementwise' ? evaluateMap : evaluateFold)(op, operands, (scalars) =>
      this.runRegion(op.regions[0]!, scalars),
    );
    this.observed = observed;
    return results;
  }
}
