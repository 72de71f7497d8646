import type { VNode } from 'preact';
import { t } from '../../parts/language.js';
import { hrefOf } from '../places.js';
import { nameOf } from './objects.js';

/** Links to everything above a key or prefix. */
export function trailTo(bucket: string, key: string): VNode[] {
  const prefixes = key ? ['', ...[...key.slice(0, -1).matchAll(/\//g)].map((it) => key.slice(0, it.index + 1))] : [];
  return [
    <a href={hrefOf('files')}>{t('buckets')}</a>,
    ...prefixes.map((prefix) => (
      <a href={hrefOf('files', { bucket, prefix })}>
        <bdi>{prefix ? nameOf(prefix) : bucket}</bdi>
      </a>
    )),
  ];
}
