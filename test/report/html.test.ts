import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { formatHtml } from '../../src/report/html.js';
import { launchBrowser, noBrowser } from './browser.js';
import { example, finding, hostile, overflow, picture, report, rowsAt, view } from './samples.js';

describe.skipIf(noBrowser())('the HTML report, in a browser', () => {
  let browser, page, folder;
  let pages = 0;
  const incidents = [];

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'strideproof-html-'));
    browser = await launchBrowser();
    page = await browser.newPage();
    page.on('console', (message) => incidents.push(message.text()));
    page.on('request', (request) => request.isNavigationRequest() || incidents.push(request.url()));
  });

  afterAll(async () => {
    await browser?.close();
    rmSync(folder, { recursive: true, force: true });
  });

  async function open(html) {
    const file = join(folder, `${pages++}.html`);
    writeFileSync(file, html);
    await page.goto(pathToFileURL(file).href);
    expect(incidents).toEqual([]);
  }

  const show = (...findings) => open(formatHtml(report(findings), [], view));
  const cells = (mark) =>
    page.locator(`.buffer td.${mark}:visible`).evaluateAll((all) => all.map(({ title }) => parseInt(title)));

  test('the source stands beside the findings, and each links to the other', async () => {
    await show(finding({ counterexample: example() }));
    const [code, card] = [await page.locator('.listing').boundingBox(), await page.locator('.finding').boundingBox()];
    expect(code.x + code.width).toBeLessThan(card.x);
    await page.getByRole('link', { name: 'ring.py:4:12' }).click();
    expect(await page.locator(':target mark').innerText()).toBe('tl.load(src + rows)');
    await page.locator('a.line').click();
    expect(await page.locator(':target').innerText()).toContain('with M = 2, first = 1, stride = 8');
  });

  test('the stepper moves the block over the buffer, by mouse and by key', async () => {
    const frames = [
      { iterations: [0], expected: rowsAt([0, 8]), actual: rowsAt([0, 8]) },
      { iterations: [1], expected: rowsAt([8, 0]), actual: rowsAt([8, 16]) },
    ];
    await show(finding({ counterexample: example({ picture: picture(frames, { block: [2, 4], fault: [1, 0] }) }) }));
    expect([await cells('stray'), await cells('missed')]).toEqual(rowsAt([16, 0]));
    await page.locator('.stepper label').first().click();
    expect([await cells('stray'), await cells('touched')]).toEqual([[], rowsAt([0, 8]).flat()]);
    await page.keyboard.press('ArrowRight');
    expect(await cells('stray')).toEqual([16, 17, 18, 19]);
  });

  test('an overflow is drawn as separate segments', async () => {
    await show(overflow(3));
    expect([await cells('stray'), await cells('missed')]).toEqual([[-(2 ** 31)], [2 ** 31]]);
    expect(await page.locator('.buffer td.gap').count()).toBe(1);
  });

  test('cells past the end of the buffer, and the cell of a race, are marked', async () => {
    const oneRow = picture([{ iterations: [], actual: rowsAt([8]) }], { block: [1, 4], fault: [0, 2] });
    await show(
      finding({ check: 'out-of-bounds', counterexample: example({ picture: oneRow, actual: 10, bufferSize: 10 }) }),
    );
    expect([await cells('touched'), await cells('stray.outside')]).toEqual([
      [8, 9],
      [10, 11],
    ]);
    const other = { programId: [1, 0, 0], iterations: [], lane: [0], line: 3 };
    await show(finding({ check: 'data-race', counterexample: example({ picture: oneRow, actual: 10, other }) }));
    expect(await cells('shared')).toEqual([10]);
    expect(await page.locator('.with').innerText()).toContain('the other access is at line 3, in program 1');
  });

  test('a repeated step leads to its first derivation', async () => {
    const { report, facts } = hostile('fact');
    const [first] = facts[0].values;
    facts[0].values.push({ ...first, why: [{ ...first.why[0], premises: [], repeated: true }] });
    await open(formatHtml(report, facts, view));
    await page.locator('.values > summary').click();
    await page.locator('.value > summary').last().click();
    await page.getByRole('link', { name: 'derived above' }).click();
    expect(await page.locator('.value:first-of-type :target').isVisible()).toBe(true);
  });

  test('it follows the colour scheme', async () => {
    await show(finding());
    const brightness = async (colorScheme) => {
      await page.emulateMedia({ colorScheme });
      const colour = await page.locator('body').evaluate((body) => getComputedStyle(body).backgroundColor);
      return Number(/\d+/.exec(colour)[0]);
    };
    expect(await brightness('dark')).toBeLessThan(50);
    expect(await brightness('light')).toBeGreaterThan(200);
  });

  test('hostile names stay text', async () => {
    const { report, facts, view } = hostile();
    report.kernels.push(report.kernels[0]);
    await open(formatHtml(report, facts, view));
    expect(await page.locator('script, img, [onerror]').count()).toBe(0);
    expect(await page.locator('h2').first().innerText()).toContain('</script></style>');
    expect((await page.locator('body').textContent()).replaceAll('\n', '')).not.toMatch(/[\p{Cc}\p{Cf}]/u);
  });
});
