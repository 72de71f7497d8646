import type { SecureVersion, Server } from 'node:tls';

/** A certificate and its key, and perhaps authorities, that are replaced while they are in use. */
export interface RenewedTls {
  /** Always the same object, with the newest values. */
  readonly material: { ca?: Buffer; cert: Buffer; key: Buffer };
  onChange(listener: () => void): void;
}

/** New connections get the newest certificate, and those that stand are left alone. */
export function keepRenewed<S extends Server>(server: S, tls: RenewedTls, minVersion: SecureVersion): S {
  const renew = (): void => server.setSecureContext({ ...tls.material, minVersion });
  tls.onChange(renew);
  renew();
  return server;
}
