import type { VNode } from 'preact';
import type { Metadata } from '../../../client/files/browser.js';
import { Facts } from '../parts/heading.js';
import { t } from '../parts/language.js';

/** What the publisher says of a file or folder, after the facts that the caller adds. */
export function Credits({ of, facts = [] }: { of: Metadata; facts?: [string, string | undefined][] }): VNode {
  return (
    <>
      {of.description && (
        <p class="prose" dir="auto">
          {of.description}
        </p>
      )}
      <Facts of={[...facts, [t('author'), of.author], [t('license'), of.license]]} />
    </>
  );
}
