// The door's own pages. They have no script, and load nothing but thumbnails.
import { createHash } from 'node:crypto';
import { formatSize } from '../base/sizes.js';
import type { Metadata } from '../client/files/items.js';

const STYLE = `
:root{color-scheme:light dark}
body{font:1rem/1.5 system-ui,sans-serif;max-width:46rem;margin:2rem auto;padding:0 1rem;overflow-wrap:anywhere}
input{width:100%;box-sizing:border-box}input,button{font:inherit;padding:.4rem;margin:.3rem 0}
ul{list-style:none;padding:0}li{display:flow-root;padding:.5rem 0;border-top:1px solid #8886}
img{float:right;max-width:8rem;max-height:5rem;margin-left:1rem}li p{margin:0}small{opacity:.75}`;

export const PAGE_POLICY = `default-src 'none'; img-src 'self'; form-action 'self'; base-uri 'none'; style-src 'sha256-${createHash('sha256').update(STYLE).digest('base64')}'`;

interface Described {
  metadata: Metadata;
  hasThumbnail: boolean;
}

/** One page of a folder. It is also the JSON that the door gives. */
export interface Listing extends Described {
  entries: (Described & { name: string; type: string; sizeBytes?: number; modifiedMs?: number })[];
  /** The next page's `after`. */
  next?: string;
}

const escaped = (text: string): string => text.replace(/[&<>"']/g, (it) => `&#${it.charCodeAt(0)};`);

function page(title: string, body: string): string {
  return `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>${escaped(title)}</title><style>${STYLE}</style><main>${body}</main></html>\n`;
}

export const FRONT_PAGE = page(
  'Sherd',
  `<h1>Sherd</h1>
<p>This server shows a file or folder to whoever has its read link. It has no list of them, and stores nothing for you.</p>
<form action="./"><label>A read link <input name="link" placeholder="magnet:?xt=urn:sherd:…" autocomplete="off" required></label>
<button>Open</button></form>
<p>The server decrypts what it shows, so it sees the link and the content. Never give it a write link.</p>`,
);

function about({ description, author, license }: Metadata, ...more: string[]): string {
  const facts = [...more, author ?? '', license ?? ''].filter(Boolean).map(escaped).join(' · ');
  return (description ? `<p>${escaped(description)}</p>` : '') + (facts && `<p><small>${facts}</small></p>`);
}

const picture = ({ hasThumbnail }: Described, href: string): string =>
  hasThumbnail ? `<img src="${href}?thumbnail" alt="" loading="lazy">` : '';

/** Its links are relative, so the page holds no capability. */
export function folderPage(listing: Listing): string {
  const { metadata, entries, next } = listing;
  const title = metadata.title ?? metadata.name ?? 'Folder';
  const items = entries.map((entry) => {
    const { name, type, sizeBytes, metadata } = entry;
    const slash = type === 'folder' ? '/' : '';
    const href = escaped(`./${encodeURIComponent(name)}${slash}`);
    const label = escaped(metadata.title ?? name + slash);
    if (type === 'symlink') return `<li>${label}</li>`;
    const facts = about(metadata, sizeBytes === undefined ? '' : formatSize(sizeBytes));
    return `<li>${picture(entry, href)}<a href="${href}">${label}</a>${facts}</li>`;
  });
  const more = next === undefined ? '' : `<a href="?list&amp;after=${escaped(encodeURIComponent(next))}">More</a>`;
  return page(
    title,
    `${picture(listing, './')}<h1>${escaped(title)}</h1>${about(metadata)}<ul>${items.join('\n')}</ul>${more}`,
  );
}
