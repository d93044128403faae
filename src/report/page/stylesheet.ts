import { DEEPEST_INDENT } from '../derivation.js';

const INDENTS = Array.from({ length: DEEPEST_INDENT + 1 }, (_, depth) => `.d${depth} { margin-left: ${depth}rem; }`);

export const STYLESHEET = `
:root {
  color-scheme: light dark;
  --page: #f5f6f8; --panel: #fff; --ink: #1c2230; --faint: #626c7e; --rule: #dde1e8; --cell: #f0f2f6;
  --error: #c4283c; --warning: #9a5b00; --note: #1f63c6; --good: #14733f; --race: #7a3fc2;
  --mono: ui-monospace, 'SF Mono', Menlo, Consolas, 'DejaVu Sans Mono', monospace;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #11141a; --panel: #1a1e27; --ink: #e2e6ee; --faint: #949eb0; --rule: #2e3543; --cell: #232936;
    --error: #ff7b88; --warning: #f0b34e; --note: #79b0ff; --good: #5fd394; --race: #c39bff;
  }
}
* { box-sizing: border-box; }
body {
  max-width: 96rem; margin: 0 auto; padding: 1.25rem 1.5rem 3rem; background: var(--page); color: var(--ink);
  font: 15px/1.45 system-ui, sans-serif; overflow-wrap: anywhere;
}
h1, h2, h3, h4, p, ul, ol, figure, pre { margin: 0; padding: 0; }
ul, ol { list-style: none; }
a { color: var(--note); text-decoration: none; }
a:hover { text-decoration: underline; }
code, pre, .cells, .with, .safe, .row, .line { font: 13px/1.55 var(--mono); }
summary { cursor: pointer; }
header { display: flex; flex-wrap: wrap; gap: 0 1rem; align-items: baseline; }
h1 { font-size: 1.1rem; }
h2 { margin-top: 1.25rem; font-size: 1.35rem; }
h4 { margin: 0.9rem 0 0.3rem; color: var(--faint); font-size: 0.72rem; letter-spacing: 0.06em; text-transform: uppercase; }
small, .faint, figcaption, .legend, .launch, .stepper > span { color: var(--faint); font-size: 0.85rem; font-weight: 400; }
section + section { margin-top: 2.5rem; border-top: 1px solid var(--rule); }
.error { --accent: var(--error); }
.warning { --accent: var(--warning); }
.note { --accent: var(--note); }
.clean { --accent: var(--good); color: var(--good); }
.panel, .listing { margin-top: 0.75rem; border: 1px solid var(--rule); border-radius: 8px; background: var(--panel); }
.panel > summary, p.panel { padding: 0.6rem 0.9rem; }
.list { margin: 0.3rem 0.9rem 0.6rem; border-spacing: 0; }
.list td { padding: 0.15rem 1.5rem 0.15rem 0; }
.columns { display: grid; grid-template-columns: minmax(0, 1fr) minmax(0, 1fr); gap: 0 1rem; align-items: start; }
aside { position: sticky; top: 0; max-height: 100vh; overflow-y: auto; }
aside p { font-size: 0.85rem; }
@media (max-width: 900px) {
  .columns { grid-template-columns: minmax(0, 1fr); }
  aside { position: static; max-height: none; }
}

.listing h3 { padding: 0.45rem 0.9rem; border-bottom: 1px solid var(--rule); font-size: 0.85rem; }
.code { display: grid; grid-template-columns: minmax(0, 1fr); padding: 0.4rem 0; overflow-x: auto; }
.line { display: flex; padding-right: 0.75rem; color: inherit; white-space: pre; tab-size: 4; scroll-margin: 30vh 0; }
.line code { min-width: 0; white-space: pre-wrap; }
.line b { flex: none; width: 3.1rem; padding-right: 0.8rem; color: var(--faint); font-weight: 400; text-align: right; user-select: none; }
a.line { background: color-mix(in srgb, var(--accent) 12%, transparent); box-shadow: inset 3px 0 var(--accent); text-decoration: none; }
mark { background: none; color: inherit; text-decoration: underline var(--accent) 2px; text-underline-offset: 3px; }
.line:target, .why li:target { outline: 2px solid var(--note); outline-offset: -2px; }
.proved, .legend { display: flex; flex-wrap: wrap; gap: 0.3rem; }
.proved li, .badge {
  padding: 0.1rem 0.55rem; border-radius: 1rem; color: var(--accent, var(--good)); font-size: 0.8rem; font-weight: 600;
  background: color-mix(in srgb, currentColor 13%, transparent); white-space: nowrap;
}

.finding { border-left: 3px solid var(--accent); }
.finding strong { display: block; margin-top: 0.3rem; font-weight: 600; }
.body { display: grid; grid-template-columns: minmax(0, 1fr); gap: 0.6rem; padding: 0 0.9rem 0.8rem; scroll-margin: 6rem; }
.safe { color: var(--good); font-weight: 700; }
pre { padding: 0.5rem; border-radius: 6px; background: var(--cell); color: var(--ink); white-space: pre-wrap; user-select: all; }
.frame, .blocks { display: flex; flex-wrap: wrap; gap: 0.7rem 1.4rem; min-width: 0; align-content: start; }
.blocks p { width: 100%; contain: inline-size; }
figure { max-width: 100%; overflow-x: auto; }
.cells { border-spacing: 3px; margin-left: -3px; font-size: 12px; white-space: nowrap; }
.cells th { padding: 0; color: var(--faint); font-size: 11px; font-weight: 400; text-align: right; }
.cells td { min-width: 1.9rem; height: 1.7rem; padding: 0 0.25rem; border-radius: 4px; text-align: center; }
:where(.cells td, .legend i) { background-color: var(--cell); }
:where(.buffer td) { color: var(--faint); }
.cells .gap { height: 1rem; min-width: 1rem; background: none; }
.touched { background-color: color-mix(in srgb, var(--note) 24%, var(--panel)); color: var(--ink); }
.other { background-color: color-mix(in srgb, var(--race) 24%, var(--panel)); color: var(--ink); }
.stray { background-color: var(--error); color: var(--panel); font-weight: 700; }
.shared { background-color: var(--race); color: var(--panel); font-weight: 700; }
.missed { outline: 2px dashed var(--good); outline-offset: -2px; }
.outside { background-image: repeating-linear-gradient(135deg, #8885 0 2px, transparent 2px 6px); }
.legend { min-width: 9.5rem; contain: inline-size; gap: 0 0.8rem; margin-top: 0.2rem; font-size: 0.78rem; }
.legend i { display: inline-block; width: 0.85rem; height: 0.85rem; margin-right: 0.3rem; border-radius: 3px; vertical-align: -2px; }
.stepper { position: relative; display: flex; flex-wrap: wrap; gap: 0.5rem 0.3rem; align-items: baseline; }
.stepper input { position: absolute; opacity: 0; pointer-events: none; }
.stepper label { padding: 0.05rem 0.7rem; border: 1px solid var(--rule); border-radius: 6px; cursor: pointer; font-size: 0.85rem; }
.stepper :checked + label { background: var(--ink); color: var(--panel); }
.stepper :focus-visible + label { outline: 2px solid var(--note); }
.stepper .frame { display: none; order: 1; width: 100%; }
.stepper :checked + label + .frame { display: flex; }

.value { border-top: 1px solid var(--rule); }
.row { display: grid; grid-template-columns: minmax(0, 1fr) minmax(0, 3fr) 10rem; gap: 1rem; padding: 0.4rem 0.9rem; }
summary.row:hover { background: var(--cell); }
summary.row b::before { content: '▸ '; color: var(--faint); }
[open] > summary.row b::before { content: '▾ '; }
.row i { color: var(--faint); font-style: normal; }
.name i, .form span { display: block; }
.form i { display: inline-block; width: 4.5rem; }
.why { padding: 0.2rem 0.9rem 0.8rem 2rem; font-size: 0.85rem; }
.why li { padding: 0.1rem 0.6rem; border-left: 2px solid var(--rule); }
${INDENTS.join('\n')}
`;
