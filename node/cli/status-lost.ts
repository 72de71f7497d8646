// `sherd status --lost`. It prints as the pages come, so a list of any length takes no more memory than one page.
import type { PoolClient } from '../client/client.js';
import { fetchLost } from '../client/status.js';
import type { LostItem } from '../schemas/lost.js';
import { printLines, write } from './output.js';

const NOTHING = 'No object, upload, sealed document or encrypted file has a lost block.';
const ADVICE = [
  '',
  'These cannot be read in full. They come back if the nodes that "sherd status" shows offline do.',
  'Otherwise store each again from another copy, or delete it.',
];

export async function printLost(client: PoolClient, isJson: boolean | undefined): Promise<void> {
  let count = 0;
  for await (const item of fetchLost(client)) {
    const opening = count++ > 0 ? ',' : '{"lost":[';
    await (isJson ? write(`${opening}\n  ${JSON.stringify(item)}`) : printLines([lineOf(item)]));
  }
  if (isJson) return write(count > 0 ? '\n]}\n' : '{"lost":[]}\n');
  await printLines(count > 0 ? ADVICE : [NOTHING]);
}

function lineOf(item: LostItem): string {
  switch (item.kind) {
    case 'object': {
      const version = item.versionId ? `  version ${item.versionId}${item.isCurrent ? ' (current)' : ''}` : '';
      return `object    s3://${item.bucket}/${item.key}${version}`;
    }
    case 'multipart': {
      const parts = `${item.parts.length > 1 ? 'parts' : 'part'} ${item.parts.join(', ')}`;
      return `upload    s3://${item.bucket}/${item.key}  ${parts} of the multipart upload ${item.uploadId}`;
    }
    case 'document':
      return `document  ${item.id}`;
    case 'file':
      return `file      ${item.name}  kept by ${item.accessKeyIds.join(', ')}`;
    case 'file-upload':
      return `upload    ${item.upload}  of encrypted files, by ${item.accessKeyId}`;
  }
}
