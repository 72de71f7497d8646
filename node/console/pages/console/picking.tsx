import type { ComponentChildren, VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { Icon } from '../parts/icon.js';
import { t } from '../parts/language.js';
import { useAction } from '../parts/loading.js';
import { Explained, Problem } from '../parts/notices.js';

const MAX_FILES = 10_000;

export interface Picked {
  /** Its name, after those of the dropped folders that it lies in. */
  path: string;
  file: File;
}

interface ButtonProps {
  label: string;
  isMultiple?: boolean;
  onPick: (picked: Picked[]) => void;
}

export function FileButton({ label, isMultiple, onPick }: ButtonProps): VNode {
  const input = useRef<HTMLInputElement>(null);
  const pick = (): void => {
    const files = [...input.current!.files!];
    // Or the same file could not be chosen twice.
    input.current!.value = '';
    if (files.length > 0) onPick(files.map((file) => ({ path: file.name, file })));
  };
  return (
    <>
      <button type="button" class="primary" onClick={() => input.current!.click()}>
        <Icon name="upload" />
        {label}
      </button>
      <input ref={input} type="file" multiple={isMultiple} hidden onChange={pick} />
    </>
  );
}

interface ZoneProps {
  invitation: string;
  onPick: (picked: Picked[]) => void;
  children: ComponentChildren;
}

export function DropZone({ invitation, onPick, children }: ZoneProps): VNode {
  const [isOver, setOver] = useState(false);
  const { error, run } = useAction();
  return (
    <div
      class="dropzone stack"
      data-invitation={isOver ? invitation : undefined}
      onDragOver={(event) => setOver(event.dataTransfer!.types.includes('Files'))}
      onDragLeave={(event) => setOver(event.currentTarget.contains(event.relatedTarget as Node | null))}
      onDrop={(event) => {
        setOver(false);
        // The items can be read only while the event lasts.
        const items = [...event.dataTransfer!.items].flatMap((it) => it.webkitGetAsEntry() ?? it.getAsFile() ?? []);
        if (items.length > 0) run(async () => onPick(await gather(items)));
      }}
    >
      <Problem error={error} />
      {children}
    </div>
  );
}

async function gather(items: (FileSystemEntry | File)[], folder: string = '', found: Picked[] = []): Promise<Picked[]> {
  for (const item of items) {
    if (item instanceof File || item.isFile) {
      const file =
        item instanceof File ? item : await new Promise<File>((...ends) => (item as FileSystemFileEntry).file(...ends));
      if (found.push({ path: folder + item.name, file }) > MAX_FILES)
        throw new Explained(t('upload.tooMany', { count: MAX_FILES }));
      continue;
    }
    const reader = (item as FileSystemDirectoryEntry).createReader();
    const read = (): Promise<FileSystemEntry[]> => new Promise((...ends) => reader.readEntries(...ends));
    for (let batch = await read(); batch.length > 0; batch = await read())
      await gather(batch, `${folder}${item.name}/`, found);
  }
  return found;
}
