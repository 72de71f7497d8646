import type { enUS } from './en-us.js';

export type MessageKey = keyof typeof enUS;

/** A translation with a key too few or too many does not compile. */
export type Catalogue = Record<MessageKey, string>;

/** What follows each opening brace, up to the next closing one. */
type Braced<Text> = Text extends `${string}{${infer Rest}`
  ? (Rest extends `${infer Inside}}${string}` ? Inside : never) | Braced<Rest>
  : never;

/** The text of a plural form is in braces too. It has a space or a `#`, which no argument's name has. */
type NameOf<Inside> = (Inside extends `${infer Name},${string}` ? Name : Inside) extends infer Name extends string
  ? Name extends `${string}${' ' | '#'}${string}`
    ? never
    : Name
  : never;

type Arguments<Text> = {
  [Inside in Braced<Text> as NameOf<Inside>]: Inside extends `${string},${string}` ? number : string;
};

/** The parameters that a message needs after its key: none, or its arguments by name. */
export type ValuesOf<Key extends MessageKey> = keyof Arguments<(typeof enUS)[Key]> extends never
  ? []
  : [Arguments<(typeof enUS)[Key]>];
