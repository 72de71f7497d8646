import { SherdError } from '../base/errors.js';

const ASSIGNMENT = /^\s*(?:export\s+)?(\w+)\s*=\s*(.*)$/;
/** A value in single quotes, in double quotes or in none, and then perhaps a comment. Nothing is expanded. */
const VALUE = /^(?:'([^']*)'|"([^"$`\\]*)"|([^\s'"$`\\;]*))\s*;?(?:\s+#.*|\s*)$/;

/** The values that a file of `export NAME=value` lines gives to `names`. Its other lines are left alone. */
export function parseEnvFile(path: string, text: string, names: readonly string[]): Record<string, string> {
  const values: Record<string, string> = {};
  for (const [index, line] of text.split('\n').entries()) {
    const [, name = '', rest = ''] = ASSIGNMENT.exec(line) ?? [];
    if (!names.includes(name)) continue;
    const value = VALUE.exec(rest);
    // The line may hold a secret, so it is not shown.
    if (!value) {
      const message = `${path}, line ${index + 1}: cannot read the value of ${name}. Write it as ${name}='value'`;
      throw new SherdError('Invalid', message);
    }
    values[name] = value[1] ?? value[2] ?? value[3]!;
  }
  return values;
}
