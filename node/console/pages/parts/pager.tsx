import type { VNode } from 'preact';
import { t } from './language.js';

/** A button with nowhere to go stays focusable, so that the keyboard keeps its place on the last page. */
export function Pager({ onPrevious, onNext }: { onPrevious?: () => void; onNext?: () => void }): VNode | null {
  if (!onPrevious && !onNext) return null;
  return (
    <div class="buttons">
      <button aria-disabled={!onPrevious} onClick={onPrevious}>
        {t('previous')}
      </button>
      <button aria-disabled={!onNext} onClick={onNext}>
        {t('next')}
      </button>
    </div>
  );
}
