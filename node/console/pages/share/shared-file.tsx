import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { StoredFile } from '../../../client/files/browser.js';
import { Heading } from '../parts/heading.js';
import { Icon } from '../parts/icon.js';
import { formatSize, t } from '../parts/language.js';
import { useAction } from '../parts/loading.js';
import { Problem } from '../parts/notices.js';
import { Preview, type Previewed } from '../parts/preview.js';
import { Credits } from './credits.js';
import { addressOf, download } from './streams.js';

interface Props {
  file: StoredFile;
  name: string;
  trail: VNode[];
  /** In place of the preview. */
  player?: VNode;
}

export function SharedFile({ file, name, trail, player }: Props): VNode {
  const { sizeBytes, metadata } = file;
  const saving = useAction();
  const [readError, onError] = useState<Error>();
  const previewed: Previewed = {
    name,
    sizeBytes,
    contentType: metadata.contentType,
    address: (type, signal) => addressOf({ file, type, onError }, signal),
    firstBytes: (end, signal) => file.bytes({ end, signal }),
  };
  return (
    <>
      <Heading title={metadata.title ?? name} trail={trail}>
        <button
          class="primary"
          aria-disabled={saving.isBusy}
          onClick={() => saving.run(() => download(file, name, onError))}
        >
          <Icon name="download" />
          {t('download')}
        </button>
      </Heading>
      <Problem error={saving.error ?? readError} />
      {player ?? <Preview file={previewed} />}
      <Credits
        of={metadata}
        facts={[
          [t('name'), metadata.title && name],
          [t('size'), formatSize(sizeBytes)],
          [t('type'), metadata.contentType],
        ]}
      />
    </>
  );
}
