// Tensors from `torch.empty` of which no audit can say whether they are written.
import { callPhrase } from '../../report/calls.js';
import { fitsInMemory } from './conditions.js';
import type { FoundPath } from './explore.js';
import type { Observed } from './observed.js';
import type { AcceptedPath, Entry, Output, PathLaunch } from './protocol.js';
import { kernelOf, type CheckOptions, type Services } from './services.js';
import { writersIn } from './variants.js';

/** The first of the paths is the run's own. */
export async function outputsBeyondAudits(
  services: Services,
  options: CheckOptions,
  entry: Entry,
  paths: readonly FoundPath[],
): Promise<Observed[]> {
  if (!options.checks.some((check) => check === 'gpu' || check === 'unwritten-output')) return [];
  const bypassed = await findBypassed(services, options, entry, paths);
  return [...(await patchedIn(services, paths)), ...bypassed];
}

function about(
  services: Services,
  { kernel }: PathLaunch,
  finding: Pick<Observed['finding'], 'verdict' | 'message'>,
): Observed {
  const { name, ttir } = kernelOf(services, kernel);
  const line = ttir.split('\n').findIndex((text) => text.includes('tt.func')) + 1;
  return { kernel: name, isGeneral: true, finding: { check: 'unwritten-output', line, ...finding } };
}

async function patchedIn(services: Services, paths: readonly FoundPath[]): Promise<Observed[]> {
  const observed: Observed[] = [];
  for (const { path } of paths) {
    const written = await writersIn(services, path);
    for (const launch of path.launches)
      for (const [name, { isPatched, storage }] of Object.entries(launch.tensors)) {
        const message = `not modelled: that PyTorch writes a part of ${name}`;
        if (isPatched && written(launch, storage))
          observed.push(about(services, launch, { verdict: 'skipped', message }));
      }
  }
  return observed;
}

async function unwrittenIn(services: Services, path: AcceptedPath): Promise<Output[]> {
  const written = await writersIn(services, path);
  return path.outputs.filter(
    ({ storage, step }) => !path.launches.some((launch) => launch.step <= step && written(launch, storage)),
  );
}

/** A path may use such a tensor with no launch at all, as after `if x.numel() == 0: return out`. */
async function findBypassed(
  services: Services,
  { memory }: CheckOptions,
  entry: Entry,
  [own, ...others]: readonly FoundPath[],
): Promise<Observed[]> {
  if (!own) return [];
  // What the run itself leaves unwritten is taken as meant.
  const meant = new Set((await unwrittenIn(services, own.path)).map(({ madeAt }) => madeAt));
  for (const { path, layout } of others)
    for (const { madeAt, size, how } of await unwrittenIn(services, path)) {
      if (meant.has(madeAt) || size === '0') continue;
      const symbols = Object.keys(path.point);
      const conditions = [
        ...path.axioms,
        ...path.decisions.map(({ condition }) => condition),
        ...fitsInMemory(path.inputBytes, memory),
        `${size} >= 1`,
      ];
      const wishes = symbols.map((name) => `${name} == ${path.point[name]}`);
      const [answer] = await services.findPoints([{ symbols, conditions, wishes }]);
      if (answer?.kind === 'none') continue;
      const made =
        answer?.kind === 'found' && (await services.wrappers.call({ entry: entry.id, point: answer.point, layout }));
      const call = made && made.outcome === 'accepted' ? callPhrase(made.call) : `some calls of ${entry.name}`;
      const message = `in ${call}, a tensor from torch.empty is ${how}, and no launch has written it`;
      return (await blamedFor(services, own.path, madeAt)).map((launch) =>
        about(services, launch, { verdict: 'unknown', message }),
      );
    }
  return [];
}

/** The launches that write the tensor in the run, or else all. */
async function blamedFor(services: Services, path: AcceptedPath, place: string): Promise<readonly PathLaunch[]> {
  const written = await writersIn(services, path);
  const outputs = path.outputs.filter(({ madeAt }) => madeAt === place);
  const writers = path.launches.filter((launch) => outputs.some(({ storage }) => written(launch, storage)));
  return writers.length > 0 ? writers : path.launches;
}
