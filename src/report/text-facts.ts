import { DEEPEST_INDENT, stepsOf } from './derivation.js';
import { describeValue } from './describe-value.js';
import { shortPlace } from './phrases.js';
import type { DerivationStep, FactsReport, ValueFacts } from './report.js';
import { plainLine } from './sanitize.js';
import { styleOf, type Style } from './style.js';

export function formatFacts(report: FactsReport, view: { color: boolean }): string {
  const style = styleOf(view.color);
  return report.kernels
    .flatMap(({ name, file, values }) => [
      [`${style.strong(`kernel ${plainLine(name)}`)} in ${plainLine(file)}`],
      ...values.map((value) => valueLines(value, style)),
    ])
    .map((lines) => `${lines.join('\n')}\n`)
    .join('\n');
}

function valueLines(value: ValueFacts, style: Style): string[] {
  const places = value.source ? `line ${value.line}, ${shortPlace(value)}` : `line ${value.line}`;
  return [
    `${style.strong(plainLine(value.name))} : ${plainLine(value.type)}  ${style.faint(plainLine(places))}`,
    ...describeValue(value).map(([label, text]) => `  ${style.gutter(label.padEnd(7))} ${plainLine(text)}`),
    ...(value.why?.length ? [`  ${style.gutter('why')}`, ...derivationLines(value.why, style)] : []),
  ];
}

function derivationLines(roots: readonly DerivationStep[], style: Style): string[] {
  const lines: string[] = [];
  for (const { step, depth } of stepsOf(roots)) {
    const indent = '  '.repeat(2 + Math.min(depth, DEEPEST_INDENT));
    const remark = step.repeated ? '  (shown above)' : step.rule ? '' : '  (from the kernel)';
    lines.push(indent + (depth > DEEPEST_INDENT ? `[${depth}] ` : '') + plainLine(step.fact) + style.faint(remark));
    if (step.rule && !step.repeated) {
      const { place, sentence, lemma } = step.rule;
      lines.push(style.faint(plainLine(`${indent}  by ${place}${lemma ? `, lemma ${lemma}` : ''}: ${sentence}`)));
    }
    for (const fact of step.absent ?? []) lines.push(`${indent}  not ${plainLine(fact)}`);
  }
  return lines;
}
