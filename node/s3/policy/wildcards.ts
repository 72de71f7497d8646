export const [ANY_RUN, ANY_ONE] = [0, 1];

/** Characters, and the two wildcards. */
export type Pattern = (string | number)[];

export function toPattern(text: string): Pattern {
  return [...text].map((it) => (it === '*' ? ANY_RUN : it === '?' ? ANY_ONE : it));
}

/** It takes at most the product of the two lengths, where a regular expression could take for ever. */
export function matches(pattern: Pattern, text: string, spend?: (steps: number) => void): boolean {
  const characters = [...text];
  spend?.(characters.length);
  let [at, step, runStep, runEnd] = [0, 0, -1, 0];
  while (at < characters.length) {
    spend?.(1);
    if (pattern[step] === ANY_RUN) [runStep, runEnd] = [step++, at];
    else if (pattern[step] === ANY_ONE || pattern[step] === characters[at]) [step, at] = [step + 1, at + 1];
    else if (runStep >= 0) [step, at] = [runStep + 1, ++runEnd];
    else return false;
  }
  return pattern.slice(step).every((it) => it === ANY_RUN);
}
