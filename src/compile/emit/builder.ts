/** An emitted SSA value. */
export interface Ssa {
  readonly name: string;
  readonly type: string;
  readonly scope: Scope;
}

/** A region's text, to be put between the braces of its op. */
export interface Scope {
  readonly depth: number;
  readonly repeats: boolean;
  readonly statements: Statement[];
  readonly pure: Map<string, Ssa>;
  isOpen: boolean;
}

export interface Statement {
  readonly defines: readonly string[];
  /** Text, with the regions in between. */
  readonly parts: readonly (string | Scope)[];
  /** A statement without effects is dropped if nothing uses it. */
  readonly hasEffects: boolean;
}

export const names = (values: readonly Ssa[]): string => values.map(({ name }) => name).join(', ');
export const types = (values: readonly Ssa[]): string => values.map(({ type }) => type).join(', ');
export const typed = (values: readonly Ssa[]): string =>
  values.length > 0 ? `${names(values)} : ${types(values)}` : '';

/** Writes MLIR. Pure ops are shared, and move out of the loops that they do not depend on. */
export class Builder {
  private open: Scope[] = [];
  private readonly taken = new Set<string>();
  private readonly copies = new Map<string, number>();
  /** The op and operands behind each result of `apply`. */
  readonly applications = new Map<Ssa, { name: string; operands: readonly Ssa[] }>();
  /** What new values are named after. */
  hint = 'v';

  get current(): Scope {
    return this.open.at(-1)!;
  }

  /** Builds a region. `repeats` says that it is the body of a loop. */
  region(repeats: boolean, build: () => void): Scope {
    const scope: Scope = { depth: this.open.length, repeats, statements: [], pure: new Map(), isOpen: true };
    this.open.push(scope);
    build();
    this.open.pop();
    scope.isOpen = false;
    return scope;
  }

  /** Builds at the present end of an enclosing region. */
  outside<T>(depth: number, build: () => T): T {
    const inner = this.open.splice(depth + 1);
    for (const scope of inner) scope.isOpen = false;
    const result = build();
    for (const scope of inner) scope.isOpen = true;
    this.open.push(...inner);
    return result;
  }

  named<T>(hint: string, build: () => T): T {
    const outer = this.hint;
    this.hint = hint;
    const result = build();
    this.hint = outer;
    return result;
  }

  /** A new value of the current region, such as one of its parameters. */
  fresh(type: string, hint = this.hint, scope = this.current): Ssa {
    const clean = hint.replace(/[^\w$.-]/g, '_');
    const base = /^\d+$|^\D/.test(clean) ? clean : `v${clean}`;
    let name = base;
    while (this.taken.has(name)) {
      this.copies.set(base, (this.copies.get(base) ?? 0) + 1);
      name = `${base.replace(/^\d/, 'v$&')}_${this.copies.get(base)}`;
    }
    this.taken.add(name);
    return { name: `%${name}`, type, scope };
  }

  /** An op that cannot trap and reads no memory that may change. */
  pure(text: string, type: string, operands: readonly Ssa[], hint = this.hint): Ssa {
    for (const scope of this.open) if (scope.pure.has(text)) return scope.pure.get(text)!;
    const needed = operands.reduce((depth, { scope }) => Math.max(depth, scope.depth), 0);
    const loop = this.open.find(({ depth, repeats }) => repeats && depth > needed);
    const scope = operands.length === 0 ? this.open[0]! : loop ? this.open[loop.depth - 1]! : this.current;
    const value = this.fresh(type, hint, scope);
    scope.statements.push({ defines: [value.name], parts: [`${value.name} = ${text}`], hasEffects: false });
    scope.pure.set(text, value);
    return value;
  }

  /** An op that stays where it is. */
  op(
    parts: string | Statement['parts'],
    resultTypes: readonly string[] = [],
    hasEffects = resultTypes.length === 0,
    hints: readonly string[] = [],
  ): Ssa[] {
    const results = resultTypes.map((type, at) => this.fresh(type, hints[at]));
    const head = results.length > 0 ? `${names(results)} = ` : '';
    const defines = results.map(({ name }) => name);
    this.current.statements.push({
      defines,
      parts: [head, ...(typeof parts === 'string' ? [parts] : parts)],
      hasEffects,
    });
    return results;
  }

  value(parts: string | Statement['parts'], type: string, hasEffects = false): Ssa {
    return this.op(parts, [type], hasEffects)[0]!;
  }

  comment(text: string): void {
    this.op(`// ${text}`);
  }

  integer(value: bigint | number, type = 'index'): Ssa {
    const width = type === 'index' ? 64 : Number(type.slice(1));
    const signed = BigInt.asIntN(width, BigInt(value));
    if (type === 'i1') return this.pure(`arith.constant ${signed !== 0n}`, type, [], String(signed !== 0n));
    return this.pure(
      `arith.constant ${signed} : ${type}`,
      type,
      [],
      type === 'index' ? `c${signed}` : `c${signed}_${type}`,
    );
  }

  /** An op whose operands and result share a type. */
  apply(name: string, ...operands: Ssa[]): Ssa {
    const { type } = operands[0]!;
    const result = this.pure(`${name} ${names(operands)} : ${type}`, type, operands);
    this.applications.set(result, { name, operands });
    return result;
  }

  compare(op: 'cmpi' | 'cmpf', predicate: string, a: Ssa, b: Ssa): Ssa {
    return this.pure(`arith.${op} ${predicate}, ${names([a, b])} : ${a.type}`, 'i1', [a, b]);
  }

  select(test: Ssa, a: Ssa, b: Ssa): Ssa {
    return a === b ? a : this.pure(`arith.select ${names([test, a, b])} : ${a.type}`, a.type, [test, a, b]);
  }

  cast(name: string, value: Ssa, type: string): Ssa {
    return value.type === type ? value : this.pure(`${name} ${value.name} : ${value.type} to ${type}`, type, [value]);
  }

  /** Sign-extends or truncates an integer. */
  resize(value: Ssa, type: string): Ssa {
    if (value.type === 'index' || type === 'index') return this.cast('arith.index_cast', value, type);
    return this.cast(Number(type.slice(1)) > Number(value.type.slice(1)) ? 'arith.extsi' : 'arith.trunci', value, type);
  }

  /** An `scf.if`. Without a test, only the first arm is built, in place. */
  branch(
    test: Ssa | undefined,
    whenTrue: () => Ssa[] | void,
    whenFalse?: () => Ssa[] | void,
    hints: readonly string[] = [],
  ): Ssa[] {
    if (!test) return whenTrue() ?? [];
    let yielded: Ssa[] = [];
    const arms = [whenTrue, whenFalse].map((build) =>
      this.region(false, () => {
        yielded = build?.() ?? [];
        if (yielded.length > 0) this.op(`scf.yield ${typed(yielded)}`);
      }),
    ) as [Scope, Scope];
    const head = `scf.if ${test.name}${yielded.length > 0 ? ` -> (${types(yielded)})` : ''} {`;
    const otherwise = arms[1].statements.length > 0 ? ['} else {', arms[1]] : [];
    return this.op(
      [head, arms[0], ...otherwise, '}'],
      yielded.map(({ type }) => type),
      true,
      hints,
    );
  }

  /** An `scf.for`. `hints` name the counter and the carried values. */
  loop(
    bounds: readonly [Ssa, Ssa, Ssa],
    starts: readonly Ssa[],
    build: (counter: Ssa, carried: Ssa[]) => Ssa[] | void,
    hints: readonly string[] = ['i'],
    resultHints: readonly string[] = [],
    isUnsigned = false,
  ): Ssa[] {
    let parameters: Ssa[] = [];
    const body = this.region(true, () => {
      parameters = [bounds[0], ...starts].map(({ type }, at) => this.fresh(type, hints[at]));
      const yielded = build(parameters[0]!, parameters.slice(1)) ?? [];
      if (yielded.length > 0) this.op(`scf.yield ${typed(yielded)}`);
    });
    const carried =
      starts.length > 0 ? ` iter_args(${bindings(parameters.slice(1), starts)}) -> (${types(starts)})` : '';
    const [lower, upper, step] = bounds.map(({ name }) => name);
    const head = `scf.for ${isUnsigned ? 'unsigned ' : ''}${parameters[0]!.name} = ${lower} to ${upper} step ${step}${carried}`;
    return this.op(
      [`${head}${bounds[0].type === 'index' ? '' : ` : ${bounds[0].type}`} {`, body, '}'],
      starts.map(({ type }) => type),
      true,
      resultHints,
    );
  }

  /** An `scf.while`. `test` gives the condition, then what it passes on. */
  repeat(starts: readonly Ssa[], test: (carried: Ssa[]) => Ssa[], step: (passed: Ssa[]) => Ssa[]): Ssa[] {
    let [carried, passed]: [Ssa[], Ssa[]] = [[], []];
    const before = this.region(true, () => {
      carried = starts.map(({ type }) => this.fresh(type));
      const [condition, ...rest] = test(carried);
      passed = rest;
      this.op(`scf.condition(${condition!.name}) ${typed(rest)}`);
    });
    const after = this.region(true, () => {
      passed = passed.map(({ type }) => this.fresh(type));
      if (passed.length > 0) this.op(blockLabel(passed));
      this.op(`scf.yield ${typed(step(passed))}`);
    });
    const head = `scf.while (${bindings(carried, starts)}) : (${types(starts)}) -> (${types(passed)}) {`;
    return this.op(
      [head, before, '} do {', after, '}'],
      passed.map(({ type }) => type),
      true,
    );
  }
}

function bindings(inner: readonly Ssa[], outer: readonly Ssa[]): string {
  return inner.map(({ name }, at) => `${name} = ${outer[at]!.name}`).join(', ');
}

export function declarations(parameters: readonly Ssa[]): string {
  return parameters.map(({ name, type }) => `${name}: ${type}`).join(', ');
}

export function blockLabel(parameters: readonly Ssa[]): string {
  return `^bb0(${declarations(parameters)}):`;
}
