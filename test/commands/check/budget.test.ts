import { expect, test } from 'vitest';
import { Budgets } from '../../../src/commands/check/budget.js';

const kernel = { id: '1', name: 'k', ttir: 'tt.load tt.store' };
const report = (work) => Promise.resolve({ file: '', name: 'k', assumptions: [], accesses: [], findings: [], work });

async function auditsUntil(isSpent, budget, work, isConfig = false) {
  let count = 0;
  for (; !isSpent(); count++) await budget.spendOnAudit(kernel, report(work), isConfig);
  return count;
}

const auditsIn = (budget, work) => auditsUntil(() => !budget.hasRoom(), budget, work);

test('a kernel that is hard for the solver gets fewer variants', async () => {
  expect(await auditsIn(new Budgets(1).next(['k']), 0)).toBe(100);
  expect(await auditsIn(new Budgets(1).next(['k']), 5000)).toBeLessThan(15);
  expect(await auditsIn(new Budgets(4).next(['k']), 0)).toBe(400);
});

test('entries that launch the same kernels share what the earlier ones left', async () => {
  const budgets = new Budgets(1);
  const counts = [];
  for (const kernels of [['k'], ['k', 'k'], ['k'], ['other']]) counts.push(await auditsIn(budgets.next(kernels), 0));
  expect(counts).toEqual([100, 50, 25, 100]);
});

test('autotune configs leave room for other paths', async () => {
  const budget = new Budgets(1).next(['k']);
  expect(await auditsUntil(() => !budget.hasRoomForConfig(), budget, 0, true)).toBe(25);
  expect(budget.hasRoomForRun()).toBe(true);
});
