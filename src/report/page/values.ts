import { DEEPEST_INDENT, stepsOf } from '../derivation.js';
import { describeValue } from '../describe-value.js';
import { counted, shortPlace } from '../phrases.js';
import type { DerivationStep, ValueFacts } from '../report.js';
import { markup, type Content, type Markup } from './markup.js';

/** Each value's offset, strides and modulo. A value opens to show its derivation. */
export function valuesSection(values: readonly ValueFacts[], id: string): Content {
  if (values.length === 0) return false;
  const anchors = new Map<string, string>();
  const entries = values.map((value) => {
    const rows = describeValue(value).map(([label, text]) => markup`<span><i>${label}</i>${text}</span>`);
    const summary = markup`<span class="name"><b>${value.name}</b><i>${value.type}</i></span>
<span class="form">${rows}</span><span class="faint">${shortPlace(value)}</span>`;
    if (!value.why?.length) return markup`<div class="value"><div class="row">${summary}</div></div>`;
    return markup`<details class="value"><summary class="row">${summary}</summary>
<ol class="why">${derivation(value.why, anchors, id)}</ol></details>`;
  });
  return markup`<details class="panel values">
<summary>Offset, stride and modulo of ${counted(values.length, 'value')}</summary>${entries}</details>`;
}

/** `anchors` holds the first showing of each fact, for later steps to link to. */
function derivation(roots: readonly DerivationStep[], anchors: Map<string, string>, id: string): Markup[] {
  return Array.from(stepsOf(roots), ({ step: { fact, rule, absent = [], repeated }, depth }) => {
    const indent = `d${Math.min(depth, DEEPEST_INDENT)}`;
    const earlier = anchors.get(fact);
    if (repeated) {
      const link = earlier && markup` <a href="#${earlier}">derived above</a>`;
      return markup`<li class="${indent}"><code>${fact}</code>${link}</li>`;
    }
    if (!rule)
      return markup`<li class="${indent}"><code>${fact}</code> <span class="faint">from the kernel</span></li>`;
    if (!earlier) anchors.set(fact, `${id}-d${anchors.size}`);
    return markup`<li class="${indent}"${!earlier && markup` id="${anchors.get(fact)}"`}><code>${fact}</code>
<p>${rule.sentence} <span class="faint">${rule.place}${rule.lemma && `, lemma ${rule.lemma}`}</span></p>
${absent.map((premise) => markup`<p>and not <code>${premise}</code></p>`)}</li>`;
  });
}
