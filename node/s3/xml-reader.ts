// Reads the XML that S3's requests hold. Anyone who may write can send a body, and a general parser builds all of it
// before it checks any, at many times its size. This one makes a single pass, and stops at the first fault or limit.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { S3Error } from './errors.js';

const MAX_DEPTH = 16;
/** The longest list is that of an upload's parts. */
const MAX_CHILDREN = 10_000;
/** Ten for each of those parts. A comment, an instruction and a CDATA section count as one each. */
const MAX_ELEMENTS = 100_000;
/** Some SDKs repeat the namespace on every element. */
const [MAX_ATTRIBUTES, MAX_OWN_ATTRIBUTES] = [50_000, 16];
/** In the text of one element. It is twice what the longest key takes with every byte escaped. */
const MAX_OWN_REFERENCES = 2048;
/** After so many characters, other requests get a turn. */
const TURN_LENGTH = 128 * 1024;

export const ENTITIES = new Map(Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }));

const NAME = /[\p{L}_][\p{L}\d_.:-]{0,99}/uy;
const ATTRIBUTE = /\s+[\w.:-]+\s*=\s*(?:"[^<"]*"|'[^<']*')/y;
const TAG_END = /\s*\/?>/y;
const CHARACTER_NUMBER = /^#(x[\da-fA-F]{1,8}|\d{1,10})$/;

/** An element's text, or else its children by name. Those that share a name come as an array. */
export type XmlContent = string | { [name: string]: XmlContent | XmlContent[] };

interface OpenElement {
  name: string;
  text: string;
  references: number;
  childCount: number;
  children?: Map<string, XmlContent[]>;
}

/** Names come without their prefixes, and attributes are dropped. Elements named in `repeated` are always arrays. */
export function readXml(bytes: Buffer, repeated: string[]): Promise<[root: string, content: XmlContent]> {
  return new XmlReader(decode(bytes), repeated).read();
}

/** The bytes decide, since a declaration often names the encoding that the text had in its writer's memory. */
function decode(bytes: Buffer): string {
  const mark = bytes.toString('hex', 0, 2);
  const encoding = mark === 'fffe' ? 'utf-16le' : mark === 'feff' ? 'utf-16be' : 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new S3Error('MalformedXML', `The body must be XML, and is not valid ${encoding.toUpperCase()}.`);
  }
}

function pastLimit(limit: string): S3Error {
  return new S3Error('MalformedXML', `An XML body has at most ${limit}.`);
}

class XmlReader {
  readonly #source: string;
  readonly #repeated: string[];
  readonly #open: OpenElement[] = [];
  #root: [string, XmlContent] | undefined;
  #at = 0;
  #elements = 0;
  #attributes = 0;

  constructor(source: string, repeated: string[]) {
    this.#source = source;
    this.#repeated = repeated;
  }

  async read(): Promise<[string, XmlContent]> {
    for (let turnStart = 0; this.#at < this.#source.length;) {
      if (this.#skip('</')) this.#readEndTag();
      else if (this.#skip('<')) this.#readMarkup();
      else this.#readText();
      if (this.#at - turnStart < TURN_LENGTH) continue;
      turnStart = this.#at;
      await nextTurn();
    }
    const unclosed = this.#open.at(-1);
    if (unclosed) throw this.#malformed(`it ends inside the element ${unclosed.name}`);
    if (!this.#root) throw new S3Error('MalformedXML', 'The body must be XML, and holds no element.');
    return this.#root;
  }

  #readMarkup(): void {
    if (++this.#elements > MAX_ELEMENTS) throw pastLimit(`${MAX_ELEMENTS} elements`);
    if (this.#skip('?')) this.#readUpTo('?>', 'an instruction');
    else if (this.#skip('!--')) this.#readUpTo('-->', 'a comment');
    else if (this.#skip('![CDATA[')) this.#current().text += this.#readUpTo(']]>', 'a CDATA section');
    else if (this.#skip('!')) throw this.#malformed('it may not declare a document type or entities');
    else this.#readStartTag();
  }

  #readStartTag(): void {
    const name = this.#match(NAME);
    if (!name) throw this.#malformed('a < starts no tag. In text, write it as &lt;');
    if (this.#root) throw this.#malformed(`the element ${name} follows the end of the root element`);
    if (this.#open.length === MAX_DEPTH) throw pastLimit(`${MAX_DEPTH} levels`);
    const parent = this.#open.at(-1);
    if (parent && ++parent.childCount > MAX_CHILDREN) throw pastLimit(`${MAX_CHILDREN} elements directly in one`);
    for (let count = 1; this.#match(ATTRIBUTE); count++) {
      if (count > MAX_OWN_ATTRIBUTES) throw pastLimit(`${MAX_OWN_ATTRIBUTES} attributes on one element`);
      if (++this.#attributes > MAX_ATTRIBUTES) throw pastLimit(`${MAX_ATTRIBUTES} attributes`);
    }
    const end = this.#match(TAG_END);
    if (!end)
      throw this.#malformed(`the start tag of ${name} lacks its >, or has an attribute that is not NAME="TEXT"`);
    this.#open.push({ name, text: '', references: 0, childCount: 0 });
    if (end.endsWith('/>')) this.#close();
  }

  #readEndTag(): void {
    const [name, end] = [this.#match(NAME), this.#match(TAG_END)];
    if (!name || !end || end.endsWith('/>')) throw this.#malformed('an end tag is not </NAME>');
    const opened = this.#open.at(-1)?.name;
    if (!opened) throw this.#malformed(`the element ${name} is closed, and was never opened`);
    if (opened !== name) throw this.#malformed(`the element ${opened} is closed as ${name}`);
    this.#close();
  }

  #close(): void {
    const { name: qualified, text, references, children } = this.#open.pop()!;
    // Two references may make a surrogate pair. Half of one would be stored as another character.
    if (references > 0 && /\p{Cs}/u.test(text)) throw this.#malformed(`a reference in ${qualified} names no character`);
    const name = qualified.slice(qualified.indexOf(':') + 1);
    const content = children ? this.#fieldsOf(children) : text;
    const parent = this.#open.at(-1);
    if (!parent) return void (this.#root = [name, content]);
    const namesakes = (parent.children ??= new Map<string, XmlContent[]>()).get(name);
    if (namesakes) namesakes.push(content);
    else parent.children.set(name, [content]);
  }

  #fieldsOf(children: Map<string, XmlContent[]>): XmlContent {
    return Object.fromEntries(
      Array.from(children, ([name, all]) => [name, all.length > 1 || this.#repeated.includes(name) ? all : all[0]!]),
    );
  }

  #readText(): void {
    const next = this.#source.indexOf('<', this.#at);
    const raw = this.#source.slice(this.#at, next < 0 ? undefined : next);
    if (this.#open.length > 0 || raw.trim()) {
      const element = this.#current();
      element.text += /[&\r]/.test(raw) ? this.#unescape(raw, element) : raw;
    }
    this.#at += raw.length;
  }

  /** Also reads CR LF, and a CR alone, as LF. Replacing by a pattern would take several times the time and memory. */
  #unescape(raw: string, element: OpenElement): string {
    const units = Buffer.allocUnsafe(2 * raw.length);
    let sizeBytes = 0;
    for (let at = 0; at < raw.length; at++) {
      let text = raw[at]!;
      if (text === '\r') text = raw[at + 1] === '\n' ? '' : '\n';
      else if (text === '&') {
        if (++element.references > MAX_OWN_REFERENCES)
          throw pastLimit(`${MAX_OWN_REFERENCES} references, such as &amp;, in one element's text`);
        const end = raw.indexOf(';', at);
        text = this.#resolve(end < 0 ? '' : raw.slice(at + 1, end));
        at = end;
      }
      for (let unit = 0; unit < text.length; unit++) sizeBytes = units.writeUInt16LE(text.charCodeAt(unit), sizeBytes);
    }
    return units.toString('utf16le', 0, sizeBytes);
  }

  #resolve(name: string): string {
    const named = ENTITIES.get(name);
    if (named) return named;
    if (!CHARACTER_NUMBER.test(name))
      throw this.#malformed('an & starts none of the references of XML. In text, write it as &amp;');
    const codePoint = Number(`0${name.slice(1)}`);
    if (codePoint > 0x10ffff) throw this.#malformed(`the reference &${name}; names no character`);
    return String.fromCodePoint(codePoint);
  }

  #current(): OpenElement {
    const element = this.#open.at(-1);
    if (!element) throw this.#malformed('there is text outside the root element');
    return element;
  }

  #readUpTo(end: string, what: string): string {
    const [start, at] = [this.#at, this.#source.indexOf(end, this.#at)];
    if (at < 0) throw this.#malformed(`${what} never ends`);
    this.#at = at + end.length;
    return this.#source.slice(start, at);
  }

  #skip(text: string): boolean {
    const isNext = this.#source.startsWith(text, this.#at);
    if (isNext) this.#at += text.length;
    return isNext;
  }

  #match(sticky: RegExp): string | undefined {
    sticky.lastIndex = this.#at;
    const found = sticky.exec(this.#source)?.[0];
    this.#at += found?.length ?? 0;
    return found;
  }

  #malformed(cause: string): S3Error {
    let line = 1;
    for (let at = 0; at < this.#at; at++) if (this.#source[at] === '\n') line++;
    return new S3Error('MalformedXML', `The body is not well-formed XML, at line ${line}: ${cause}.`);
  }
}
