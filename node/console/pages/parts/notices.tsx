import type { ComponentChildren, VNode } from 'preact';
import { Icon, type IconName } from './icon.js';
import { t } from './language.js';
import type { Loaded } from './loading.js';

/** A failure whose message is in the reader's language already. */
export class Explained extends Error {}

const HEADLINES = {
  InvalidAccessKeyId: 'error.key',
  SignatureDoesNotMatch: 'error.key',
  RequestTimeTooSkewed: 'error.clock',
  AccessDenied: 'error.denied',
  Forbidden: 'error.denied',
  NoSuchBucket: 'error.missing',
  NoSuchKey: 'error.missing',
  NotFound: 'error.missing',
  QuotaExceeded: 'error.full',
  InsufficientStorage: 'error.full',
  Full: 'error.full',
  Damaged: 'error.damaged',
  ServiceUnavailable: 'error.unavailable',
  Unavailable: 'error.unavailable',
} as const;

/** Says what kind of failure it was in the reader's language, and then gives the cause, which is in English. */
export function Problem({ error }: { error: Error | undefined }): VNode | null {
  if (!error) return null;
  const code = String((error as { code?: unknown }).code);
  const kind = Object.hasOwn(HEADLINES, code) ? HEADLINES[code as keyof typeof HEADLINES] : 'error.other';
  const headline = kind === 'error.unavailable' && /\bsealed\b/.test(error.message) ? 'error.sealed' : kind;
  return (
    <div class="notice bad" role="alert">
      <Icon name="bad" />
      <p>
        <strong>{error instanceof Explained ? error.message : t(headline)}</strong>{' '}
        {!(error instanceof Explained) && <span lang="en">{error.message}</span>}
      </p>
    </div>
  );
}

export function Warning({ children }: { children: ComponentChildren }): VNode {
  return (
    <div class="notice warning">
      <Icon name="warning" />
      <p>{children}</p>
    </div>
  );
}

/** What stands in for a value until it has arrived, and the failure of the last attempt. */
export function Progress({ of: { value, error } }: { of: Loaded<unknown> }): VNode | null {
  if (error || value !== undefined) return <Problem error={error} />;
  return (
    <p class="waiting" role="status">
      {t('loading')}
    </p>
  );
}

export function Empty({ icon, children }: { icon: IconName; children: ComponentChildren }): VNode {
  return (
    <p class="empty">
      <Icon name={icon} />
      {children}
    </p>
  );
}
