import { XMLParser } from 'fast-xml-parser';

const LISTS = new Set(['Bucket', 'Contents', 'CommonPrefixes', 'Version', 'DeleteMarker']);

// A key such as " 007" must stay as it is. `htmlEntities` is what turns on numeric character references.
const parser = new XMLParser({
  parseTagValue: false,
  trimValues: false,
  ignoreDeclaration: true,
  htmlEntities: true,
  isArray: (name) => LISTS.has(name),
});

/** The element `root` of a document, or undefined if the text is no such document. */
export function readXml<T>(text: string, root: string): T | undefined {
  try {
    return (parser.parse(text) as Record<string, T>)[root];
  } catch {
    return undefined;
  }
}

/** Throws unless the element is there, and holds only text. */
export function textOf(element: unknown): string {
  if (typeof element === 'string') return element;
  throw new Error('an element is missing, or holds others');
}

export function xmlElement(name: string, text: string | number): string {
  return `<${name}>${String(text).replace(/[<>&]/g, (it) => `&#${it.charCodeAt(0)};`)}</${name}>`;
}
