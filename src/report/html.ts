import { createHash } from 'node:crypto';
import { digest } from './digest.js';
import { groupBy } from '../support/collections.js';
import { kernelSection, type KernelPart } from './page/kernel.js';
import { markup, type Content } from './page/markup.js';
import { STYLESHEET } from './page/stylesheet.js';
import { counted } from './phrases.js';
import type { KernelFacts, Report } from './report.js';
import { Sources, type SourceReader } from './sources.js';
import { totalsPhrase } from './totals.js';

/** One page that has no script, and that its policy forbids to load anything. */
export function formatHtml(report: Report, facts: readonly KernelFacts[], view: { readSource: SourceReader }): string {
  const sources = new Sources(view.readSource);
  const parts = partsOf(report, facts);
  const title = parts.length === 1 ? parts[0]!.kernel.name : counted(parts.length, 'kernel');
  const totals = totalsPhrase(
    report,
    parts.map(({ found }) => found),
  );
  const body = markup`<header><h1>strideproof</h1><p class="faint">${totals}</p></header>
${parts.length > 1 && contents(parts)}<main>${parts.map((part) => kernelSection(part, sources))}</main>`;
  const styleHash = createHash('sha256').update(STYLESHEET).digest('base64');
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'sha256-${styleHash}'; base-uri 'none'; form-action 'none'">
<meta name="viewport" content="width=device-width, initial-scale=1">
${markup`<title>${title} · strideproof</title>`.html}
<style>${STYLESHEET}</style>
</head>
<body>
${body.html}
</body>
</html>
`;
}

/** A file can hold several modules with one kernel name. Those are paired with their facts in order. */
function partsOf({ kernels }: Report, facts: readonly KernelFacts[]): KernelPart[] {
  const keyOf = ({ file, name }: { file: string; name: string }): string => JSON.stringify([file, name]);
  const namesakes = new Map(groupBy(facts, keyOf).map((same) => [keyOf(same[0]!), same]));
  return kernels.map((kernel, at) => {
    const same = namesakes.get(keyOf(kernel)) ?? [];
    const values = (same.length > 1 ? same.shift() : same[0])?.values ?? [];
    return { id: `k${at}`, kernel, found: digest(kernel), values };
  });
}

function contents(parts: readonly KernelPart[]): Content {
  const rows = parts.map(({ id, kernel, found }) => {
    const causes = [...found.faults, ...found.limits, ...found.wideLimits];
    const badges = groupBy(causes, ({ severity }) => severity).map(
      (same) => markup`<span class="badge ${same[0]!.severity}">${counted(same.length, same[0]!.severity)}</span> `,
    );
    return markup`<tr><td><a href="#${id}">${kernel.name}</a></td><td class="faint">${kernel.file}</td>
<td>${badges.length > 0 ? badges : markup`<span class="badge clean">no findings</span>`}</td></tr>`;
  });
  return markup`<nav class="panel"><table class="list">${rows}</table></nav>`;
}
