import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Entry, StoredFile, StoredFolder } from '../../../client/files/browser.js';
import { Heading } from '../parts/heading.js';
import { Icon, type IconName } from '../parts/icon.js';
import { formatSize, formatTime, t } from '../parts/language.js';
import { useLoaded } from '../parts/loading.js';
import { viewOf } from '../parts/media-types.js';
import { Empty, Progress } from '../parts/notices.js';
import { Pager } from '../parts/pager.js';
import { Credits } from './credits.js';
import { wholeAddressOf } from './streams.js';

const PAGE_ENTRIES = 100;

interface Props {
  folder: StoredFolder;
  name: string;
  trail: VNode[];
  onOpen: (name: string) => void;
}

async function readPage(
  folder: StoredFolder,
  after: string | undefined,
  signal: AbortSignal,
): Promise<{ entries: Entry[]; next?: string }> {
  const entries: Entry[] = [];
  for await (const entry of folder.entries({ after, signal })) {
    if (entries.length === PAGE_ENTRIES) return { entries, next: entries.at(-1)!.name };
    entries.push(entry);
  }
  return { entries };
}

export function SharedFolder({ folder, name, trail, onOpen }: Props): VNode {
  /** The last name of each page before the one that is shown. */
  const [ends, setEnds] = useState<string[]>([]);
  const listing = useLoaded((signal) => readPage(folder, ends.at(-1), signal), [ends]);
  const { entries, next } = listing.value ?? {};
  return (
    <>
      <Heading title={folder.metadata.title ?? name} trail={trail} />
      <Credits of={folder.metadata} />
      <Progress of={listing} />
      {entries?.length === 0 && <Empty icon="folder">{t('folder.empty')}</Empty>}
      {!!entries?.length && (
        <ul class="card rows entries">
          {entries.map((entry) => (
            <Row key={entry.name} entry={entry} onOpen={() => onOpen(entry.name)} />
          ))}
        </ul>
      )}
      <Pager
        onPrevious={ends.length > 0 ? () => setEnds(ends.slice(0, -1)) : undefined}
        onNext={next ? () => setEnds([...new Set([...ends, next])]) : undefined}
      />
    </>
  );
}

function Row({ entry, onOpen }: { entry: Entry; onOpen: () => void }): VNode {
  const { name, type, target, sizeBytes, modifiedMs, metadata, thumbnail } = entry;
  if (type === 'symlink')
    return (
      <li>
        <span class="entry remark">
          <Icon name="link" />
          <bdi>{name}</bdi> → <bdi>{target}</bdi>
        </span>
      </li>
    );
  const icon = type === 'folder' ? 'folder' : viewOf(name, metadata.contentType).kind;
  return (
    <li>
      <button class="link entry" onClick={onOpen}>
        {thumbnail ? <Thumbnail file={thumbnail} instead={icon} /> : <Icon name={icon} />}
        <span>
          <bdi>{metadata.title ?? name}</bdi>
          {metadata.description && <small dir="auto">{metadata.description}</small>}
        </span>
      </button>
      {type === 'file' && sizeBytes !== undefined && <span class="size">{formatSize(sizeBytes)}</span>}
      {modifiedMs !== undefined && <span class="when">{formatTime(modifiedMs)}</span>}
    </li>
  );
}

function Thumbnail({ file, instead }: { file: StoredFile; instead: IconName }): VNode {
  // A browser tells the formats of pictures apart by itself, and this type can hold no script.
  const { value: url } = useLoaded((signal) => wholeAddressOf({ file, type: 'image/png' }, signal));
  return url ? <img class="thumbnail" src={url} alt="" /> : <Icon name={instead} />;
}
