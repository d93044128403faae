// Finds a wrapper's paths. Each run gives the decisions that it made. For each, the solver looks for sizes that make the
// earlier ones alike and this one otherwise, and the wrapper runs on those. What is left when the budget ends is listed.
import { fitsInMemory, symbolsIn } from './conditions.js';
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
}

const COSTS: Record<Decision['kind'], number> = {
  block: 0.2,
  width: 0.5,
  data: 0.5,
  branch: 1,
  empty: 1.5,
  value: 2,
  unit: 3,
  torch: 3,
};
const LAYOUT_COSTS: Record<Variation['how'], number> = { strided: 0.9, transposed: 2.5 };
/** Where a layout changed no launch, the wrapper has most likely copied the tensor. */
const COST_OF_REPEATING = 4;
/** A run that the wrapper refuses soon counts as a part of one. */
const [MOST_RUNS, REFUSED_RUN] = [96, 0.25];
/** A constexpr that is a size has a variant for each value, without end. */
const MOST_VALUES = 4;

export class Explorer {
  /** In words, for the report. */
  readonly unexplored: string[] = [];
  private regions: Region[] = [];
  private runs = 1;

  /** `visit` takes a path, and says whether it had anything new. `hasRoom` says whether more can be audited. */
  constructor(
    private readonly services: Services,
    private readonly options: CheckOptions,
    private readonly entry: Entry,
    private readonly first: FirstPath,
    private readonly visit: (found: FoundPath) => Promise<boolean>,
    private readonly hasRoom: () => boolean,
  ) {}

  async explore(): Promise<void> {
    const { first } = this;
    await this.visit({ path: first });
    await this.branch({ conditions: [], parent: first, cost: 0, values: 0 }, first, 0);
    for (const [tensor, { shape }] of Object.entries(first.inputs)) {
      for (const how of (['strided', 'transposed'] as const).slice(0, shape.length))
        this.regions.push({
          conditions: [],
          parent: first,
          layout: { tensor, how },
          cost: LAYOUT_COSTS[how],
          values: 0,
          point: first.point,
        });
    }
    while (this.regions.length > 0 && this.runs < MOST_RUNS * this.options.effort && this.hasRoom()) {
      const region = this.regions.reduce((a, b) => (b.cost < a.cost ? b : a));
      this.regions = this.regions.filter((other) => other !== region);
      await this.run(region);
    }
    for (const region of this.regions.toSorted((a, b) => a.cost - b.cost)) this.leaveOut(region);
  }

  private async run(region: Region): Promise<void> {
    const { layout, point = {} } = region;
    const path = await this.services.wrappers.explore({ entry: this.entry.id, point, layout });
    this.runs += path.outcome === 'rejected' ? REFUSED_RUN : 1;
    if (path.outcome === 'failed') this.leaveOut(region, path.reason);
    if (path.outcome === 'accepted' && path.backwardFailure && path.backwardFailure !== this.first.backwardFailure)
      this.leaveOut(region, `in the backward pass, ${path.backwardFailure}`);
    const isNew = path.outcome !== 'accepted' || (await this.visit({ path, layout }));
    if (path.decisions.length > 0) await this.branch(region, path, layout && !isNew ? COST_OF_REPEATING : 0);
  }

  private async branch(region: Region, path: WrapperPath, surcharge: number): Promise<void> {
    const known = new Set(region.conditions);
    const children = path.decisions.flatMap((flipped, at): Region[] => {
      if (known.has(flipped.condition)) return [];
      const earlier = path.decisions.slice(0, at).map(({ condition }) => condition);
      return [
        {
          conditions: [...new Set([...region.conditions, ...earlier, `not (${flipped.condition})`])],
          flipped,
          parent: path,
          layout: region.layout,
          cost: region.cost + COSTS[flipped.kind] + surcharge + (region.layout && flipped.kind !== 'branch' ? 1 : 0),
          values: region.values + Number(flipped.kind === 'value'),
        },
      ];
    });
    const answers = await this.services.findPoints(children.map((child) => this.requestFor(child)));
    for (const [at, answer] of answers.entries()) {
      const child = children[at]!;
      if (answer.kind === 'unknown' || (answer.kind === 'found' && child.values > MOST_VALUES * this.options.effort))
        this.leaveOut(child);
      else if (answer.kind === 'found')
        this.regions.push({ ...child, point: answer.point, cost: this.isSeeded(answer.point) ? 0 : child.cost });
    }
  }

  /** The script made such a call itself. */
  private isSeeded(point: Point): boolean {
    return this.first.seeds.some(
      (seed) => Object.keys(seed).length > 0 && Object.entries(seed).every(([name, value]) => point[name] === value),
    );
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
    const text = layout ? layoutPhrase(layout, flipped) : flipped ? decisionPhrase(flipped) : '';
    const explained = text + (reason ? `: ${reason}` : '');
    if (!this.unexplored.includes(explained)) this.unexplored.push(explained);
  }
}

const layoutPhrase = ({ tensor }: Variation, flipped?: Decision): string =>
  `${flipped ? 'some' : 'all'} calls with another layout of ${tensor}`;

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
