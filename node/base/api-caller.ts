/** Who calls the Sherd API, as the door found out. */
export interface ApiCaller {
  /** Of the access key that signed. Absent if the request is not signed. */
  id?: string;
  name: string;
  isAdmin: boolean;
  /** Keeps who made this request, and from where, out of the audit log. */
  conceal(): void;
  /** The request's body. The iteration throws at its end unless the bytes are those that were signed. */
  body(): AsyncIterable<Buffer>;
  /** The same, whole, and refused if it is longer than `mostBytes`. */
  document(mostBytes: number): Promise<Buffer>;
}
