/** A `Content-Disposition` that has the browser save a file under this name. */
export function attachment(name: string): string {
  const escaped = encodeURIComponent(name).replace(/['()*]/g, (it) => `%${it.charCodeAt(0).toString(16)}`);
  return `attachment; filename*=UTF-8''${escaped}`;
}

export function save(href: string, name: string): void {
  Object.assign(document.createElement('a'), { href, download: name }).click();
}
