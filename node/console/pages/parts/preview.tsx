import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { formatSize, t } from './language.js';
import { useLoaded } from './loading.js';
import { viewOf, type Kind } from './media-types.js';
import { Empty, Progress } from './notices.js';

const TEXT_BYTES = 64 * 1024;

export interface Previewed {
  name: string;
  sizeBytes: number;
  contentType: string | undefined;
  /** A URL that serves the file as this type, with ranges, at least until `signal` is aborted. */
  address(type: string, signal: AbortSignal): Promise<string>;
  firstBytes(count: number, signal: AbortSignal): Promise<Uint8Array>;
}

export function Preview({ file }: { file: Previewed }): VNode {
  const { kind, type } = viewOf(file.name, file.contentType);
  return (
    <section class="card preview" aria-label={t('preview')}>
      {kind === 'file' || file.sizeBytes === 0 ? (
        <Empty icon="file">{t('preview.none')}</Empty>
      ) : kind === 'text' ? (
        <Text file={file} />
      ) : (
        <Media file={file} kind={kind} type={type} />
      )}
    </section>
  );
}

function Text({ file }: { file: Previewed }): VNode {
  const text = useLoaded(async (signal) => {
    const bytes = await file.firstBytes(Math.min(TEXT_BYTES, file.sizeBytes), signal);
    const encoding = { '255,254': 'utf-16le', '254,255': 'utf-16be' }[bytes.subarray(0, 2).join()];
    // As a stream, a character that was cut in two is left out.
    return new TextDecoder(encoding).decode(bytes, { stream: true });
  });
  return (
    <>
      <Progress of={text} />
      {text.value !== undefined && <pre tabIndex={0}>{text.value}</pre>}
      {file.sizeBytes > TEXT_BYTES && <p class="remark">{t('preview.cut', { size: formatSize(TEXT_BYTES) })}</p>}
    </>
  );
}

function Media({ file, kind, type }: { file: Previewed; kind: Kind; type: string }): VNode {
  const address = useLoaded((signal) => file.address(type, signal));
  const [hasFailed, setFailed] = useState(false);
  if (hasFailed) return <Empty icon="warning">{t('preview.failed')}</Empty>;
  if (!address.value) return <Progress of={address} />;
  const source = { src: address.value, onError: () => setFailed(true) };
  if (kind === 'image') return <img {...source} alt={file.name} />;
  const player = { ...source, controls: true, preload: 'metadata', 'aria-label': file.name } as const;
  return kind === 'video' ? <video {...player} playsInline /> : <audio {...player} />;
}
