// Finds a wrapper's paths. Each run gives the decisions that it made. For each, the solver looks for sizes that make the
// earlier ones alike and this one otherwise, and the wrapper runs on those. What is left when the budget ends is listed.
import type { Budget } from './budget.js';
import { fitsInMemory, holdsAt, symbolsIn, valueAt } from './conditions.js';
import type { AcceptedPath, Decision, Entry, FirstPath, Point, Variation, WrapperPath } from './protocol.js';
import type { PointRequest } from './questions.js';
import type { CheckOptions, Services } from './services.js';

export interface FoundPath {
  readonly path: AcceptedPath;
  readonly layout?: Variation;
}

/** A part of the inputs that no run has been in yet. */
interface Region {
  readonly conditions: readonly string[];
  /** The decision that goes the other way in it. Left out for the first run with a layout. */
  readonly flipped?: Decision;
  readonly parent: WrapperPath;
  readonly layout?: Variation;
  /** The cheapest is explored first. */
  readonly cost: number;
  /** How many values of constexprs were tried on the way here. */
  readonly values: number;
  point?: Point;
  /** The first run in which all the copied tensors have other strides. */
  readonly isJoint?: boolean;
  /** Its own decisions are not turned. */
  readonly isLast?: boolean;
}

const COSTS: Record<Decision['kind'], number> = {
  assert: 0.1,
  block: 0.2,
  width: 0.5,
  data: 0.5,
  branch: 1,
  empty: 1.5,
  value: 2,
  unit: 3,
  torch: 3,
};
const LAYOUT_COSTS: Record<Variation['how'], number> = { strided: 0.9, contiguous: 0.3, transposed: 2.5 };
const [COST_OF_COPIES, COST_WHEN_EMPTY, GRADIENT_FIRST] = [4, 3, -0.75];
/** A run that the wrapper refuses soon counts as a part of one. */
const REFUSED_RUN = 0.25;
/** A constexpr that is a size has a variant for each value, without end. */
const MOST_VALUES = 4;
/** So many elements that the last few programs start beyond 2^31. */
const HUGE = 5 * 2 ** 29;
const IN_DOUBT = 'it launches otherwise on symbolic sizes than on numbers';

export class Explorer {
  /** In words, for the report. */
  readonly unexplored = new Set<string>();
  readonly paths: FoundPath[] = [];
  private regions: Region[] = [];
  /** The stacks of the asserts that were broken once, and that nothing caught. */
  private readonly refusing = new Set<string>();
  /** The conditions whose other side has been run. */
  private readonly turned = new Set<string>();
  /** The tensors whose strides were nothing to the run's own path, as after `.contiguous()`. */
  private copied: string[] = [];
  private readonly transposed = new Set<string>();

  /** `visit` takes a path, and says whether it had anything new. */
  constructor(
    private readonly services: Services,
    private readonly options: CheckOptions,
    private readonly entry: Entry,
    private readonly first: FirstPath,
    private readonly visit: (found: FoundPath) => Promise<boolean>,
    private readonly budget: Budget,
  ) {}

  async explore(): Promise<void> {
    const { first } = this;
    await this.accept({ path: first });
    if (first.isInDoubt) this.unexplored.add(`some calls like the run's: ${IN_DOUBT}`);
    await this.branch({ conditions: [], parent: first, cost: 0, values: 0 }, first);
    for (const [tensor, { shape, isContiguous }] of Object.entries(first.inputs)) {
      if (!isContiguous) this.vary({ tensors: [tensor], how: 'contiguous' });
      // Autograd itself hands out gradients of other layouts, as after `y.sum()`.
      const cost = tensor.startsWith('grad_output') ? GRADIENT_FIRST : 0;
      if (shape.length > 0) this.vary({ tensors: [tensor], how: 'strided' }, { cost });
    }
    while (this.regions.length > 0 && this.budget.hasRoomForRun()) {
      const region = this.regions.reduce((a, b) => (b.cost < a.cost ? b : a));
      this.regions = this.regions.filter((other) => other !== region);
      await this.run(region);
      if (this.copied.length > 0 && !this.regions.some(({ layout, flipped }) => layout?.how === 'strided' && !flipped))
        await this.branchWithCopies();
    }
    for (const tensor of this.copied) this.unexplored.add(layoutPhrase(tensor, true));
    for (const region of this.regions.toSorted((a, b) => a.cost - b.cost)) this.leaveOut(region);
  }

  private accept(found: FoundPath): Promise<boolean> {
    this.paths.push(found);
    return this.visit(found);
  }

  private vary(layout: Variation, within: Partial<Region> = {}): void {
    const { first } = this;
    const cost = (within.cost ?? 0) + LAYOUT_COSTS[layout.how];
    this.regions.push({ conditions: [], parent: first, values: 0, point: first.point, ...within, layout, cost });
  }

  /** They are most likely copied on every path, so they take the other paths all at once. */
  private async branchWithCopies(): Promise<void> {
    const layout: Variation = { tensors: this.copied.splice(0), how: 'strided' };
    await this.run({
      conditions: [],
      parent: this.first,
      values: 0,
      point: this.first.point,
      layout,
      cost: COST_OF_COPIES,
      isJoint: true,
    });
  }

  private async run(region: Region): Promise<void> {
    const { layout, flipped, isJoint, point = {} } = region;
    if (this.isRefused(flipped)) return;
    const path = await this.services.wrappers.explore({ entry: this.entry.id, point, layout });
    if (flipped && !layout) this.turned.add(flipped.condition);
    this.budget.spendOnRun(path.outcome === 'rejected' ? REFUSED_RUN : 1);
    if (flipped?.kind === 'assert' && path.outcome === 'rejected' && path.decisions.at(-1)?.stack === flipped.stack)
      this.refusing.add(flipped.stack);
    const seesStrides = JSON.stringify([
      path.decisions,
      'launches' in path && path.launches.map(({ contract }) => contract),
    ]).includes('.stride.');
    // Where the wrapper asks about one tensor, the answer may decide whether it copies another.
    const hasEffect = seesStrides || path.askedLayout || path.passedLayoutOn;
    if (
      layout &&
      layout.tensors.length > 1 &&
      (hasEffect || path.outcome === 'failed' || (path.outcome === 'rejected' && (await this.isAccepted(point))))
    ) {
      for (const tensor of layout.tensors) this.vary({ tensors: [tensor], how: 'strided' }, region);
      return;
    }
    if (path.outcome === 'failed') this.leaveOut(region, path.reason);
    if (path.outcome === 'accepted' && path.isInDoubt && !this.first.isInDoubt) this.leaveOut(region, IN_DOUBT);
    if (path.outcome === 'accepted' && path.backwardFailure && path.backwardFailure !== this.first.backwardFailure)
      this.leaveOut(region, `in the backward pass, ${path.backwardFailure}`);
    const isNew = path.outcome !== 'accepted' || (await this.accept({ path, layout }));
    const isFirstOfLayout = layout?.how === 'strided' && !flipped && !isJoint;
    const isCopied = isFirstOfLayout && !isNew && !seesStrides;
    if (isCopied && !hasEffect) return void this.copied.push(...layout.tensors);
    const isUsed = seesStrides || (isFirstOfLayout && !isCopied && path.outcome !== 'rejected');
    if (layout?.how === 'strided' && (isUsed || path.passedLayoutOn)) this.transpose(layout);
    if (path.decisions.length > 0 && !region.isLast)
      await this.branch(isCopied ? { ...region, cost: region.cost + COST_OF_COPIES } : region, path);
  }

  /** A run with any strides stands for this one too, except where it took the dimensions to lie in order. */
  private transpose({ tensors }: Variation): void {
    for (const tensor of tensors) {
      if (this.transposed.has(tensor) || (this.first.inputs[tensor]?.shape.length ?? 0) < 2) continue;
      this.transposed.add(tensor);
      this.vary({ tensors: [tensor], how: 'transposed' });
    }
  }

  private isRefused(flipped?: Decision): boolean {
    return flipped?.kind === 'assert' && this.refusing.has(flipped.stack);
  }

  /** With the run's own layouts. */
  private async isAccepted(point: Point): Promise<boolean> {
    return (await this.services.wrappers.explore({ entry: this.entry.id, point })).outcome !== 'rejected';
  }

  private async branch(region: Region, path: WrapperPath): Promise<void> {
    const known = new Set(region.conditions);
    const isEmpty = Object.entries(path.point).some(([name, value]) => name.includes('.size.') && value === '0');
    const children = path.decisions.flatMap((flipped, at): Region[] => {
      if (known.has(flipped.condition) || this.isRefused(flipped)) return [];
      const earlier = path.decisions.slice(0, at).map(({ condition }) => condition);
      return [
        {
          conditions: [...new Set([...region.conditions, ...earlier, `not (${flipped.condition})`])],
          flipped,
          parent: path,
          layout: region.layout,
          cost: region.cost + costOf(flipped, region.layout) + Number(isEmpty) * COST_WHEN_EMPTY,
          values: region.values + Number(flipped.kind === 'value'),
        },
      ];
    });
    await this.enlarge(region, path);
    const answers = await this.services.findPoints(children.map((child) => this.requestFor(child)));
    for (const [at, answer] of answers.entries()) {
      const child = children[at]!;
      if (answer.kind === 'unknown' || (answer.kind === 'found' && child.values > MOST_VALUES * this.options.effort))
        this.leaveOut(child);
      else if (answer.kind === 'found')
        this.regions.push({
          ...child,
          point: answer.point,
          cost: this.isSeeded(answer.point, path.point) ? 0 : child.cost,
        });
    }
  }

  /**
   * A constexpr that follows a size pins it, and the few other values that are tried are small. If that keeps the run's
   * own path from having a huge tensor, the path is taken once more with one.
   */
  private async enlarge(region: Region, path: WrapperPath): Promise<void> {
    const pins = path.decisions.filter(({ kind }) => kind === 'value');
    if (path !== this.first || pins.length === 0) return;
    const counts = Object.values(this.first.inputs).map(({ shape }) =>
      [1, ...shape].map((size) => `(${size})`).join(' * '),
    );
    const largest = counts.reduce((a, b) => (valueAt(b, path.point) > valueAt(a, path.point) ? b : a));
    const kept = path.decisions
      .filter(({ kind }) => kind !== 'value' && kind !== 'width')
      .map(({ condition }) => condition);
    const flipped = { ...pins[0]!, condition: pins.map(({ condition }) => `(${condition})`).join(' and ') };
    const request = this.requestFor({ ...region, conditions: [...kept, `${largest} >= ${HUGE}`], flipped });
    const wishes = [
      flipped.condition,
      ...request.wishes.filter((wish) => !/ == /.test(wish) || holdsAt(wish, path.point)),
    ];
    const [answer] = await this.services.findPoints([{ ...request, wishes }]);
    if (answer?.kind !== 'found' || holdsAt(flipped.condition, answer.point)) return;
    const conditions = [...kept, `not (${flipped.condition})`];
    this.regions.push({ ...region, conditions, flipped, point: answer.point, values: Infinity, cost: 0, isLast: true });
  }

  /** The script made a call with these sizes itself. */
  private isSeeded(point: Point, before: Point): boolean {
    const isAt = (seed: Point, at: Point): boolean => Object.entries(seed).every(([name, value]) => at[name] === value);
    return this.first.seeds.some((seed) => isAt(seed, point) && !isAt(seed, before));
  }

  /** Sizes stay as they were where they can, so that only the one decision changes. */
  private requestFor({ conditions, flipped, parent, values, layout }: Region): PointRequest {
    const named = [...conditions, ...parent.inputBytes].flatMap(symbolsIn);
    const symbols = [...new Set([...Object.keys(parent.point), ...named])];
    const turned = symbolsIn(flipped?.condition ?? '');
    const equalTo = (point: Point, names: readonly string[]): string[] =>
      names.filter((name) => name in point).map((name) => `${name} == ${point[name]}`);
    const seeds = layout
      ? []
      : this.first.seeds.map((seed) =>
          equalTo(
            seed,
            Object.keys(seed).filter((name) => symbols.includes(name)),
          ).join(' and '),
        );
    const others = (name: string): string[] => {
      const usual = BigInt(this.first.point[name] ?? 2);
      const choices = [2n * usual, usual + 1n, usual / 2n, 3n];
      return [...choices.slice(values - 1), ...choices].map((value) => `${name} == ${value}`);
    };
    return {
      symbols,
      conditions: [...parent.axioms, ...conditions, ...fitsInMemory(parent.inputBytes, this.options.memory)],
      wishes: [
        ...seeds.filter((seed) => seed !== '' && seed.length < 900).slice(0, 8),
        ...(flipped?.kind === 'value' ? turned.flatMap(others) : []),
        ...symbols.filter((name) => name.includes('.size.')).map((name) => `${name} >= 2`),
        ...equalTo(parent.point, [...symbols.filter((name) => !turned.includes(name)), ...turned]),
      ],
    };
  }

  private leaveOut({ flipped, layout }: Region, reason?: string): void {
    if (this.isRefused(flipped)) return;
    const texts = layout?.tensors.map((tensor) => layoutPhrase(tensor, flipped !== undefined));
    const isPartly = flipped && flipped.kind !== 'value' && !reason && this.turned.has(flipped.condition);
    for (const text of texts ??
      (isPartly ? ["some combinations of the wrapper's branches"] : flipped ? [decisionPhrase(flipped)] : []))
      this.unexplored.add(text + (reason ? `: ${reason}` : ''));
  }
}

/** That PyTorch finds a view of a tensor with gaps is as likely as a branch of the wrapper's own. */
function costOf({ kind, condition }: Decision, layout?: Variation): number {
  const isBranch = kind === 'branch' || (kind === 'torch' && condition.includes('.stride.'));
  return isBranch ? COSTS.branch : COSTS[kind] + Number(layout !== undefined);
}

const layoutPhrase = (tensor: string, isPartly: boolean): string =>
  `other layouts of ${tensor}${isPartly ? ' at some sizes' : ''}`;

function decisionPhrase({ condition, kind, place }: Decision): string {
  const calls = kind === 'value' ? `other values of ${symbolsIn(condition).join(' and ')}` : opposite(condition);
  return place && kind !== 'empty' ? `${calls} (${place})` : calls;
}

const OPPOSITES: Record<string, string> = { '==': '!=', '!=': '==', '<': '>=', '<=': '>', '>': '<=', '>=': '<' };

function opposite(condition: string): string {
  return / (?:and|or) |^not /.test(condition)
    ? `not (${condition})`
    : condition.replace(/[<>=!]=?/, (operator) => OPPOSITES[operator] ?? operator);
}
