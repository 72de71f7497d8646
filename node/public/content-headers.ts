import { contentType } from 'mime-types';
import type { Metadata } from '../client/files/items.js';

/** One type, so that no browser can read a second into it. */
const MEDIA_TYPE = /^([\w.+-]{1,64}\/[\w.+-]{1,127})(; ?[\w-]{1,32}=([\w.+-]{1,64}|"[\w., +-]{1,127}")){0,4}$/;
/** A browser's own viewers do not work in a sandbox, and run nothing of the file's as a page. */
const VIEWED = /^((audio|video)\/[\w.-]+|application\/pdf)$/i;

/** No scripts, no forms, no origin, and nothing loaded from another server. With no origin, a page sends no referrer. */
export const SANDBOX =
  "sandbox allow-downloads; default-src 'none'; img-src 'self' data:; media-src 'self'; font-src 'self'; style-src 'self' 'unsafe-inline'";

/** The uploader chose the name and the type, so neither is trusted. */
export function contentHeaders(
  { name = '', contentType: stated }: Metadata,
  isDownload: boolean,
): Record<string, string> {
  const guessed = contentType(/\.\w+$/.exec(name)?.[0] ?? '') || 'application/octet-stream';
  const [type, essence] = MEDIA_TYPE.exec(stated ?? '') ?? [guessed, guessed];
  return {
    'Content-Type': /^text\/[^;]*$/.test(type) ? `${type}; charset=utf-8` : type,
    'Content-Disposition': disposition(isDownload ? 'attachment' : 'inline', name),
    'Content-Security-Policy': VIEWED.test(essence) ? "script-src 'none'" : SANDBOX,
  };
}

/** With no name of its own, a browser would save the file under its capability. */
function disposition(kind: string, name: string): string {
  const safe = [...name.replace(/[\p{Cc}\p{Cs}\p{Bidi_Control}/\\]/gu, '_')].slice(-255).join('') || 'file';
  const plain = safe.replace(/[^ -~]|["%]/gu, '_');
  const encoded = encodeURIComponent(safe).replace(
    /['()*]/g,
    (it) => `%${it.charCodeAt(0).toString(16).toUpperCase()}`,
  );
  return `${kind}; filename="${plain}"${plain === safe ? '' : `; filename*=UTF-8''${encoded}`}`;
}
