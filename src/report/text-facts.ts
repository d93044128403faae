import { DEEPEST_INDENT, stepsOf } from './derivation.js';
import { describeValue } from './describe-value.js';
import { shortPlace } from './phrases.js';
import type { DerivationStep, FactsReport, ValueFacts } from './report.js';
import { plainLine } from './sanitize.js';
import { styleOf, type Style } from './style.js';

export function formatFacts(report: FactsReport, view: { color: boolean }): string {
  const style = styleOf(view.color);
  return report.kernels
    .flatMap(({ name, file, values }) => {
      const derived = new Set<string>();
      const heading = `${style.strong(`kernel ${plainLine(name)}`)} in ${plainLine(file)}`;
      return [[heading], ...values.map((value) => valueLines(value, derived, style))];
    })
    .map((lines) => `${lines.join('\n')}\n`)
    .join('\n');
}

function valueLines(value: ValueFacts, derived: Set<string>, style: Style): string[] {
  const places = value.source ? `line ${value.line}, ${shortPlace(value)}` : `line ${value.line}`;
  return [
    `${style.strong(plainLine(value.name))} : ${plainLine(value.type)}  ${style.faint(plainLine(places))}`,
    ...describeValue(value).map(([label, text]) => `  ${style.gutter(label.padEnd(7))} ${plainLine(text)}`),
    ...(value.why?.length ? [`  ${style.gutter('why')}`, ...derivationLines(value.why, derived, style)] : []),
  ];
}

/** `derived` holds the facts whose rules were already shown. */
function derivationLines(roots: readonly DerivationStep[], derived: Set<string>, style: Style): string[] {
  const lines: string[] = [];
  for (const { step, depth } of stepsOf(roots)) {
    const indent = '  '.repeat(2 + Math.min(depth, DEEPEST_INDENT));
    const elsewhere = derived.has(step.fact) ? '  (derived above)' : '  (too deep to show)';
    const remark = step.repeated ? elsewhere : step.rule ? '' : '  (from the kernel)';
    lines.push(indent + (depth > DEEPEST_INDENT ? `[${depth}] ` : '') + plainLine(step.fact) + style.faint(remark));
    if (step.rule && !step.repeated) {
      derived.add(step.fact);
      const { place, sentence, lemma } = step.rule;
      lines.push(
        style.faint(
          plainLine(`${indent}  by ${place}${lemma ? `, lemma ${lemma}` : ''}${sentence && `: ${sentence}`}`),
        ),
      );
    }
    for (const fact of step.absent ?? []) lines.push(`${indent}  not ${plainLine(fact)}`);
  }
  return lines;
}
