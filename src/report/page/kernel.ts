import { formatPlace } from '../../support/errors.js';
import { callPhrase, inAuthorsWords } from '../calls.js';
import { CHECK_GUIDE } from '../check-guide.js';
import { originOf, type Cause, type Digest } from '../digest.js';
import {
  assumptionsPhrase,
  boundPhrase,
  counted,
  foldedPhrase,
  proofGroups,
  proofPhrase,
  shortPlace,
} from '../phrases.js';
import type { AccessReport, KernelReport, ValueFacts } from '../report.js';
import { scopePhrases } from '../scope.js';
import type { Located, Sources } from '../sources.js';
import { exampleSection } from './example.js';
import { Listing } from './listing.js';
import { markup, type Content, type Markup } from './markup.js';
import { valuesSection } from './values.js';

export interface KernelPart {
  /** Unique on the page, and made of no text from the kernel. */
  id: string;
  kernel: KernelReport;
  found: Digest;
  values: readonly ValueFacts[];
}

export function kernelSection({ id, kernel, found, values }: KernelPart, sources: Sources): Markup {
  const listing = new Listing(sources, kernel.file, id);
  const causes = [...found.faults, ...found.limits, ...found.wideLimits];
  const link = (at: Located, text = shortPlace(at)): Content => {
    const anchor = listing.anchorOf(at);
    return anchor ? markup`<a href="#${anchor}">${text}</a>` : text;
  };
  const highlights = causes.map(({ finding, severity }, at) => ({
    at: originOf(finding),
    severity,
    target: `${id}-f${at}`,
  }));
  // Limits start closed where there is something graver to read.
  const openCards = Math.max(1, found.faults.length);
  const cards = causes.map((cause, at) => {
    const origin = originOf(cause.finding);
    const place = link(origin, origin.source ?? formatPlace({ file: kernel.file, line: origin.line }));
    return card(cause, place, `${id}-f${at}`, at < openCards);
  });
  const worded = (text: string): string => (kernel.scope ? inAuthorsWords(text) : text);
  const code = listing.render([...highlights.map(({ at }) => at), ...kernel.accesses], highlights);
  return markup`<section id="${id}">
<h2>${kernel.name} <small>${kernel.file}, ${kernel.scope ? 'with its wrappers' : kernel.contract ? `under ${kernel.contract}` : 'with no contract'}</small></h2>
${kernel.assumptions.length > 0 && markup`<p class="faint">assuming ${worded(assumptionsPhrase(kernel.assumptions))}</p>`}
${kernel.scope && scopePhrases([kernel]).map((text) => markup`<p class="faint">${text}</p>`)}
<div class="columns"><aside>${code}${quietChecks(found)}</aside>
<div class="findings">${cards.length > 0 ? cards : markup`<p class="panel clean">Nothing to report.</p>`}</div></div>
${accessesSection(kernel.accesses, link)}${valuesSection(values, id)}</section>`;
}

function card(cause: Cause, place: Content, id: string, isOpen: boolean): Markup {
  const { check, verdict, message, counterexample, advice, needs, onlyWith, lowered } = cause.finding;
  const call = counterexample?.call;
  const [bound, folded] = [
    boundPhrase(cause),
    [foldedPhrase(cause), onlyWith && `it takes ${onlyWith}`].filter(Boolean).join('; '),
  ];
  const safe = bound && call ? inAuthorsWords(bound) : bound;
  const launch =
    counterexample &&
    markup`<details class="launch"><summary>the launch, for <code>strideproof run</code></summary>
<pre>${JSON.stringify(counterexample.launch)}</pre></details>`;
  return markup`<details class="panel finding ${cause.severity}"${isOpen && markup` open`}>
<summary><span class="badge" title="${CHECK_GUIDE[check].holds}">${cause.severity} · ${check}</span>
<strong>${verdict !== 'refuted' && `${verdict}: `}${message}</strong></summary>
<div class="body" id="${id}"><p class="faint">${place}${lowered && ` · lowered at ${formatPlace(lowered)}`}${folded && ` · ${folded}`}</p>
${call && markup`<p class="with">this call fails: ${callPhrase(call)}</p>`}${counterexample && exampleSection(check, counterexample, id)}
${safe && markup`<p class="safe">${safe}</p>`}${advice && markup`<p><b>help:</b> ${advice}</p>`}
${needs && markup`<p>needs <code>${needs.join(' ')}</code></p>`}${launch}</div></details>`;
}

function quietChecks({ proved, skips, silenced, accepted }: Digest): Content {
  const item = (proof: Digest['proved'][number]): Markup =>
    markup`<li title="${CHECK_GUIDE[proof.check].holds}">${proofPhrase(proof)}</li>`;
  const skipped = skips.map(
    ({ checks, message, needs }) =>
      markup`<p><b>${checks.join(', ')}:</b> ${needs.length > 0 ? markup`give <code>${needs.join(' ')}</code>` : message}</p>`,
  );
  return [
    proofGroups(proved).map(
      ({ heading, proofs }) =>
        markup`<h4>${heading.replace(/^p/, 'P')}</h4><ul class="proved">${proofs.map(item)}</ul>`,
    ),
    skipped.length > 0 && markup`<h4>Skipped</h4>${skipped}`,
    silenced > 0 && markup`<p class="faint">The policy silences ${counted(silenced, 'finding')}.</p>`,
    accepted > 0 && markup`<p class="faint">${counted(accepted, 'finding')} accepted.</p>`,
  ];
}

function accessesSection(accesses: readonly AccessReport[], link: (at: Located) => Content): Content {
  if (accesses.length === 0) return false;
  const rows = accesses.map(
    (access) => markup`<tr><td>${link(access)}</td><td><code>${access.op}</code></td>
<td>${access.lowering}${access.guarded && ', behind a run-time guard'}</td></tr>`,
  );
  return markup`<details class="panel"><summary>Lowering of ${counted(accesses.length, 'access', 'accesses')}</summary>
<table class="list">${rows}</table></details>`;
}
