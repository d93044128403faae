// A compiler may write a conversion out in integer ops, as ours does for bf16 and the 8-bit floats. Z3 proves such a
// recipe bit for bit, and the proof of the kernel then sees only the conversion.
import { bitWidth } from '../../input/ir/types.js';
import type { Block, Op, Value } from '../../input/lowered/model.js';
import { isScalar, type ScalarType } from '../../input/lowered/types.js';
import { allOps, operandsOf, resultsOf } from '../../input/lowered/walk.js';
import { Z3Session } from '../../logic/smt/z3.js';
import type { Term } from '../../logic/terms/term.js';
import { unreachable } from '../../support/errors.js';
import { computeScalar, type ScalarOp } from '../meaning/scalars.js';
import { differenceScript } from './recipe-script.js';

export interface Conversion {
  readonly source: Value;
  readonly meaning: (source: Term) => Term;
}

const LONGEST_RECIPE = 64;
/** In Z3's resource units. */
const BUDGET = 60_000_000;

/** A recipe has the same script wherever it stands. */
const verdicts = new Map<string, boolean>();

export async function findConversions(body: Block): Promise<Map<Value, Conversion>> {
  const definitions = new Map(allOps(body).flatMap((op) => resultsOf(op).map((result) => [result, op] as const)));
  const conversions = new Map<Value, Conversion>();
  const z3 = new Z3Session();
  try {
    for (const [result, op] of definitions) {
      if (op.kind !== 'elementwise' || !['arith.bitcast', 'arith.select'].includes(op.name) || !isScalar(result.type))
        continue;
      for (const { source, ops } of recipesFor(result, (value) =>
        conversions.has(value) ? undefined : definitions.get(value),
      )) {
        for (const meant of meaningsOf(source.type, result.type)) {
          const script = !conversions.has(result) && differenceScript(source, ops, meant);
          if (!script || !(await isUnsatisfiable(z3, script))) continue;
          conversions.set(result, {
            source,
            meaning: (term) => computeScalar(meant, [term]) ?? unreachable(meant.name),
          });
        }
      }
    }
  } finally {
    await z3.close();
  }
  return conversions;
}

async function isUnsatisfiable(z3: Z3Session, script: string): Promise<boolean> {
  if (!verdicts.has(script)) {
    const check = `(set-option :rlimit ${BUDGET})\n(check-sat-using qffp)\n(set-option :rlimit 0)`;
    verdicts.set(script, (await z3.run(`(push)\n${script}\n${check}\n(pop)`)).trim() === 'unsat');
  }
  return verdicts.get(script) ?? false;
}

function meaningsOf(from: ScalarType, to: ScalarType): ScalarOp[] {
  if (to.kind === 'int') return ['arith.fptosi', 'arith.fptoui'].map((name) => ({ name, from, to }));
  if (bitWidth(to) > bitWidth(from)) return [{ name: 'arith.extf', from, to }];
  return (['rtne', 'rtz'] as const).map((rounding) => ({ name: 'arith.truncf', from, to, rounding }));
}

/**
 * The nearest float of another type from which, with constants, scalar ops alone compute the result. If constants are
 * all that it takes, each of them may be the one that is converted.
 */
function recipesFor(
  result: Value,
  definitionOf: (value: Value) => Op | undefined,
): { source: Value<ScalarType>; ops: Op[] }[] {
  const scalarOp = (value: Value): Op | undefined => {
    const op = definitionOf(value);
    return isScalar(value.type) && (op?.kind === 'constant' || op?.kind === 'elementwise') ? op : undefined;
  };
  const opsFrom = (source?: Value): Op[] | undefined => {
    const ops = new Set<Op>();
    let visits = 0;
    const visit = (value: Value): boolean => {
      const op = scalarOp(value);
      if (value === source || (op && ops.has(op))) return true;
      return op !== undefined && visits++ < LONGEST_RECIPE && operandsOf(op).every(visit) && Boolean(ops.add(op));
    };
    return visit(result) ? [...ops] : undefined;
  };
  const near = new Set([result]);
  for (const value of near) {
    const op = scalarOp(value);
    if (op && near.size < LONGEST_RECIPE) for (const operand of operandsOf(op)) near.add(operand);
  }
  const isOther = ({ type }: Value): boolean =>
    type.kind === 'float' &&
    isScalar(result.type) &&
    (result.type.kind === 'int' || bitWidth(type) !== bitWidth(result.type));
  const isFixed = opsFrom() !== undefined;
  const sources = [...near].filter((value) => isOther(value) && (scalarOp(value)?.kind === 'constant') === isFixed);
  const recipes = sources.flatMap((source) => {
    const ops = opsFrom(source);
    return ops ? [{ source: source as Value<ScalarType>, ops }] : [];
  });
  return recipes.slice(0, isFixed ? undefined : 1).filter(({ ops }) => isRecipe(ops, result));
}

function isRecipe(ops: readonly Op[], { type }: Value): boolean {
  const names = ops.flatMap((op) => (op.kind === 'elementwise' ? [op.name] : []));
  return (
    names.length > 1 && names.some((name) => name.startsWith(type.kind === 'int' ? 'arith.fpto' : 'arith.bitcast'))
  );
}
