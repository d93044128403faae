export type Row = (string | number)[];
export type Add = (relation: string, ...row: Row) => void;

/** The rows that `describe` adds, by relation. */
export function collectRows(describe: (add: Add) => void): Map<string, Row[]> {
  const facts = new Map<string, Row[]>();
  describe((relation, ...row) => {
    const rows = facts.get(relation) ?? [];
    facts.set(relation, rows);
    rows.push(row);
  });
  return facts;
}
