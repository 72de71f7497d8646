export type Kind = 'image' | 'video' | 'audio' | 'text' | 'file';

export const OPAQUE_TYPE = 'application/octet-stream';

const BY_EXTENSION: [RegExp, string][] = [
  [/\.jpe?g$/i, 'image/jpeg'],
  [/\.png$/i, 'image/png'],
  [/\.gif$/i, 'image/gif'],
  [/\.webp$/i, 'image/webp'],
  [/\.avif$/i, 'image/avif'],
  [/\.(mp4|m4v|mov)$/i, 'video/mp4'],
  [/\.(webm|mkv)$/i, 'video/webm'],
  [/\.mp3$/i, 'audio/mpeg'],
  [/\.m4a$/i, 'audio/mp4'],
  [/\.(ogg|opus)$/i, 'audio/ogg'],
  [/\.flac$/i, 'audio/flac'],
  [/\.wav$/i, 'audio/wav'],
  [/\.(txt|md|csv|tsv|log|json|ya?ml|toml|ini|xml|svg|html?|css|[cm]?js|py|go|rs|sh|sql)$/i, 'text/plain'],
];

/** How to show a file, and as which type. That type is never one that can hold script: SVG and HTML are shown as text. */
export function viewOf(name: string, statedType: string = ''): { kind: Kind; type: string } {
  const stated = statedType.split(';')[0]!.trim().toLowerCase();
  const type = /^$|octet-stream$/.test(stated) ? (BY_EXTENSION.find(([it]) => it.test(name))?.[1] ?? '') : stated;
  if (/^text\/|[/+](json|xml|yaml|javascript|x-sh)$/.test(type)) return { kind: 'text', type: 'text/plain' };
  const kind = /^(image|video|audio)\/[\w.-]+$/.exec(type)?.[1] as Kind | undefined;
  return kind ? { kind, type } : { kind: 'file', type: OPAQUE_TYPE };
}
