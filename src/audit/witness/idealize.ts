import { Flow } from '../../derive/analysis/flow.js';
import { textAttribute, type Block, type Op, type Value } from '../../input/ir/model.js';
import { isBoolean } from '../../input/ir/types.js';
import { OpWriter } from '../../input/prepare/op-writer.js';
import { receiversOf } from '../../input/prepare/slice.js';

const SIGNED_TWINS = new Map(
  Object.entries({
    extui: 'extsi',
    divui: 'divsi',
    remui: 'remsi',
    ceildivui: 'ceildivsi',
    shrui: 'shrsi',
    minui: 'minsi',
    maxui: 'maxsi',
    uitofp: 'sitofp',
  }).map(([unsigned, signed]) => [`arith.${unsigned}`, `arith.${signed}`]),
);

/**
 * Rewrites a copied body for unbounded arithmetic, with the signs that the rules give: an operand is reinterpreted as
 * unsigned only where they say so, and no op does that on its own. Gives the ops that were replaced.
 */
export function idealize(block: Block, flow: Flow, owner?: Op, replaced = new Map<Op, Op>()): Map<Op, Op> {
  for (const op of block.ops.splice(0)) {
    const receivers = receiversOf(op, owner);
    const out = new OpWriter(block, op, 'unsigned');
    op.operands = op.operands.map((used, slot): Value => {
      const users = receivers[slot] ? [receivers[slot]] : op.name.startsWith('scf.') ? [] : op.results;
      // The interpreter takes any integer in any type, so this extension only adds 2^width to a negative one.
      return users.some((user) => flow.readsUnsigned(user, used)) ? out.value('arith.extui', [used], used.type) : used;
    });
    if (op.name.startsWith('scf.')) for (const [inner] of op.regions) if (inner) idealize(inner, flow, op, replaced);
    const twin = signedTwin(op);
    if (twin) replaced.set(op, twin);
    block.ops.push(twin ?? op);
  }
  return replaced;
}

function signedTwin(op: Op): Op | undefined {
  if (op.operands.some(({ type }) => isBoolean(type))) return undefined;
  const [name, predicate] = [SIGNED_TWINS.get(op.name), textAttribute(op, 'predicate')];
  if (name) return { ...op, name };
  if (op.name !== 'arith.cmpi' || !predicate.startsWith('u')) return undefined;
  return { ...op, attributes: { ...op.attributes, predicate: `s${predicate.slice(1)}` } };
}
