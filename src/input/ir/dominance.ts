/** The blocks that can be reached from block 0, each after its immediate dominator, which is given with it. */
export function dominatorOrder(successors: readonly (readonly number[])[]): [block: number, dominator: number][] {
  const order = reversePostOrder(successors);
  const rank = new Map(order.map((block, at) => [block, at]));
  const dominators = new Map([[0, 0]]);
  const common = (a: number, b: number): number => {
    while (a !== b) {
      if (rank.get(a)! > rank.get(b)!) a = dominators.get(a)!;
      else b = dominators.get(b)!;
    }
    return a;
  };
  for (let changed = true; changed;) {
    changed = false;
    for (const block of order) {
      for (const next of successors[block]!) {
        const known = dominators.get(next);
        const dominator = known === undefined ? block : common(known, block);
        changed ||= dominator !== known;
        dominators.set(next, dominator);
      }
    }
  }
  return order.map((block) => [block, dominators.get(block)!]);
}

function reversePostOrder(successors: readonly (readonly number[])[]): number[] {
  const finished: number[] = [];
  const seen = new Set([0]);
  for (const path = [0]; path.length > 0;) {
    const next = successors[path.at(-1)!]!.findLast((block) => !seen.has(block));
    if (next === undefined) finished.push(path.pop()!);
    else path.push(next);
    if (next !== undefined) seen.add(next);
  }
  return finished.reverse();
}
