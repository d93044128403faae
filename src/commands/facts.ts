import { analyze, type Analysis } from '../derive/analysis/analysis.js';
import { Describer } from '../derive/analysis/describe.js';
import { explain, factFiles, formatTuple, loadProgram, type Derivation, type Rule } from '../derive/datalog/engine.js';
import { extractFacts, isTracked } from '../derive/facts/extract.js';
import type { Value } from '../input/ir/model.js';
import { formatType, isBoolean } from '../input/ir/types.js';
import { prepareKernel, type Kernel } from '../input/prepare/kernel.js';
import { siteOf } from '../input/prepare/site.js';
import type { DerivationStep, KernelFacts, ValueFacts } from '../report/report.js';
import { InputError } from '../support/errors.js';
import type { FactsOptions, Source } from './options.js';
import { readSubjects } from './session.js';

const DEEPEST_DERIVATION = 200;

async function readKernels(source: Source, options: FactsOptions): Promise<Kernel[]> {
  return (await readSubjects(source, options)).map(({ module, func }) =>
    prepareKernel(module, func, { keepUnused: true }),
  );
}

export async function factsOfSource(source: Source, options: FactsOptions = {}): Promise<KernelFacts[]> {
  const wanted = options.value?.replace(/^%/, '');
  const reports: KernelFacts[] = [];
  for (const kernel of await readKernels(source, options)) {
    const values = [...kernel.values.values()].filter(
      (value) =>
        isDescribed(kernel, value) && (wanted === undefined || [value.name, value.name.split('#')[0]].includes(wanted)),
    );
    if (wanted !== undefined && values.length === 0) continue;
    const analysis = await analyze(kernel, options.engine ?? 'embedded');
    const describer = new Describer(analysis);
    const why = options.why ? await explainer(analysis) : undefined;
    const described = values.map((value): ValueFacts => {
      const op = value.op ?? kernel.nesting.ownerOf(kernel.nesting.blockOf(value));
      const { line, source: place } = op ? siteOf(op) : { line: kernel.func.place.line, source: undefined };
      return {
        name: `%${value.name}`,
        type: formatType(value.type),
        line,
        ...(place && { source: place }),
        ...describer.describe(value),
        ...(why && { why: why(value) }),
      };
    });
    reports.push({ file: source.file, name: kernel.func.name, values: described });
  }
  if (reports.length > 0) return reports;
  throw new InputError(`there is no integer, mask or pointer named %${wanted}. Without --value, every name is listed`, {
    file: source.file,
  });
}

/** The input of a native Soufflé, for each kernel. */
export async function factFilesOfSource(source: Source): Promise<{ kernel: string; files: Record<string, string> }[]> {
  const [exact, model] = await Promise.all([loadProgram('exact'), loadProgram('triton-shared')]);
  return (await readKernels(source, {})).map((kernel) => {
    const facts = extractFacts(kernel).set('version', [['2025-10']]);
    return {
      kernel: kernel.func.name,
      files: Object.fromEntries([...factFiles(exact, facts), ...factFiles(model, facts)]),
    };
  });
}

function isDescribed({ nesting }: Kernel, value: Value): boolean {
  return isTracked(value) && nesting.isStructural(value);
}

/** Each step is shown once for a kernel. An expression names other values, whose facts are shown beneath it. */
async function explainer(analysis: Analysis): Promise<(value: Value) => DerivationStep[]> {
  const program = await loadProgram('exact');
  const derive = await explain(program, extractFacts(analysis.kernel));
  // The cases of one rule share the sentence above the first.
  const sentenceOf = (rule: Rule): string =>
    rule.sentence ||
    (program.rules.find(
      ({ name, lemma, file, sentence }) => name === rule.name && lemma === rule.lemma && file === rule.file && sentence,
    )?.sentence ??
      '');
  const shown = new Set<string>();
  const derivations = (value: Value, relations: readonly string[]): Derivation[] =>
    relations.flatMap((relation) => analysis.rows(relation, value).map((tuple) => derive(relation, tuple)!));
  const step = (derivation: Derivation, depth: number): DerivationStep => {
    const { relation, tuple, rule, absent } = derivation;
    const fact = formatTuple(relation, tuple);
    if (!rule) return { fact, premises: [] };
    const named = {
      name: rule.name ?? rule.lemma ?? relation,
      place: `rules/${rule.file}:${rule.line}`,
      sentence: sentenceOf(rule),
      ...(rule.lemma && { lemma: rule.lemma }),
    };
    if (shown.has(fact) || depth > DEEPEST_DERIVATION) return { fact, rule: named, premises: [], repeated: true };
    shown.add(fact);
    const mentioned = [...JSON.stringify(tuple).matchAll(/"(OffsetOf|LaneOf)","args":\["([^"]+)"/g)].flatMap(
      ([, tag, name]) =>
        derivations(
          analysis.valueNamed(name),
          tag === 'OffsetOf' ? ['offset'] : name === tuple[0] ? ['wrapped', 'remainder', 'quotient'] : [],
        ),
    );
    return {
      fact,
      rule: named,
      premises: [...derivation.premises(), ...mentioned].map((premise) => step(premise, depth + 1)),
      ...(absent.length > 0 && { absent }),
    };
  };
  const relationsOf = ({ type }: Value): string[] =>
    isBoolean(type) ? ['condition', 'bounded', 'bound', 'opaqueAlong'] : ['irregular', 'base', 'offset', 'stride'];
  return (value) => derivations(value, relationsOf(value)).map((derivation) => step(derivation, 0));
}
