import {
  ApiException,
  createConfiguration,
  CustomObjectsApi,
  KubernetesObjectApi,
  PatchStrategy,
  ServerConfiguration,
  setHeaderOptions,
  type KubeConfig,
  type KubernetesListObject,
  type KubernetesObject,
  type RequestContext,
} from '@kubernetes/client-node';
import { messageOf, SherdError } from '../../node/base/errors.js';
import { API_VERSION, GROUP, VERSION, type Metadata } from '../resources/fields.js';

const FIELD_MANAGER = 'sherd-operator';
const TIMEOUT_MS = 20_000;

const API_VERSIONS = {
  StoragePool: API_VERSION,
  QuorumNode: API_VERSION,
  StatefulSet: 'apps/v1',
  Pod: 'v1',
  Service: 'v1',
  Secret: 'v1',
  PersistentVolumeClaim: 'v1',
  PodDisruptionBudget: 'policy/v1',
  NetworkPolicy: 'networking.k8s.io/v1',
  Job: 'batch/v1',
  Node: 'v1',
  StorageClass: 'storage.k8s.io/v1',
  Lease: 'coordination.k8s.io/v1',
} as const;

export type Kind = keyof typeof API_VERSIONS;

const pluralOf = (kind: Kind): string => `${kind.toLowerCase()}s`;

/** Where the objects of a kind are listed and watched, by default in every namespace. */
export function collectionPath(kind: Kind, namespace?: string): string {
  const apiVersion = API_VERSIONS[kind];
  return `/${apiVersion === 'v1' ? 'api' : 'apis'}/${apiVersion}${namespace ? `/namespaces/${namespace}` : ''}/${pluralOf(kind)}`;
}

/** The library's own message holds every header of the reply, and its date would make a status change each time. */
function explain(action: string, error: unknown): SherdError {
  if (!(error instanceof ApiException))
    return new SherdError('Unavailable', `Could not ${action}: ${messageOf(error)}`);
  let body: unknown = error.body;
  try {
    if (typeof body === 'string') body = JSON.parse(body);
  } catch {
    // A proxy's error page is not JSON, and the status code says enough.
  }
  const cause = (body as { message?: string } | undefined)?.message ?? `the API server answered ${error.code}`;
  const code = error.code === 404 ? 'NotFound' : [400, 403, 422].includes(error.code) ? 'Invalid' : 'Unavailable';
  return new SherdError(code, `Could not ${action}: ${cause}`);
}

function call<T>(action: string, request: Promise<T>): Promise<T> {
  return request.catch((error) => Promise.reject(explain(action, error)));
}

function unlessMissing<T>(request: Promise<T>): Promise<T | undefined> {
  return request.catch((error: SherdError) => (error.code === 'NotFound' ? undefined : Promise.reject(error)));
}

/** The few calls that the operator makes, each with a deadline. */
export class KubeApi {
  readonly #objects: KubernetesObjectApi;
  readonly #custom: CustomObjectsApi;

  constructor(readonly config: KubeConfig) {
    const authenticate = {
      getName: () => config.getName(),
      // Unlike middleware, this is called for every request, whatever options the call brings.
      applySecurityAuthentication: (request: RequestContext) => {
        request.setSignal(AbortSignal.timeout(TIMEOUT_MS));
        return config.applySecurityAuthentication(request);
      },
    };
    const configuration = createConfiguration({
      baseServer: new ServerConfiguration(config.getCurrentCluster()?.server ?? '', {}),
      authMethods: { default: authenticate },
    });
    this.#objects = new KubernetesObjectApi(configuration);
    this.#custom = new CustomObjectsApi(configuration);
  }

  get<T extends KubernetesObject>(kind: Kind, namespace: string | undefined, name: string): Promise<T | undefined> {
    const request = this.#objects.read<T>({ apiVersion: API_VERSIONS[kind], kind, metadata: { namespace, name } });
    return unlessMissing(call(`read the ${kind} ${name}`, request));
  }

  list<T extends KubernetesObject>(kind: Kind, namespace?: string, labels?: string): Promise<KubernetesListObject<T>> {
    const _ = undefined;
    return call(`list ${kind}s`, this.#objects.list<T>(API_VERSIONS[kind], kind, namespace, _, _, _, _, labels));
  }

  /** Fails if the object exists. */
  async create(object: KubernetesObject, { isDryRun = false } = {}): Promise<void> {
    const request = this.#objects.create(object, undefined, isDryRun ? 'All' : undefined, FIELD_MANAGER);
    await call(`create the ${object.kind} ${object.metadata?.name}`, request);
  }

  apply(object: KubernetesObject): Promise<KubernetesObject> {
    const request = this.#objects.patch(
      object,
      undefined,
      undefined,
      FIELD_MANAGER,
      true,
      PatchStrategy.ServerSideApply,
    );
    return call(`apply the ${object.kind} ${object.metadata?.name}`, request);
  }

  /** Merges `changes` into the object as it was read. It fails if the object has changed since. */
  async patch(
    kind: Kind,
    { metadata }: KubernetesObject,
    changes: KubernetesObject & Record<string, unknown>,
  ): Promise<void> {
    const { namespace, name, resourceVersion } = metadata!;
    const _ = undefined;
    const body = {
      ...changes,
      apiVersion: API_VERSIONS[kind],
      kind,
      metadata: { ...changes.metadata, namespace, name, resourceVersion },
    };
    await call(
      `change the ${kind} ${name}`,
      this.#objects.patch(body, _, _, FIELD_MANAGER, _, PatchStrategy.MergePatch),
    );
  }

  async applyStatus(
    kind: 'StoragePool' | 'QuorumNode',
    { namespace, name, uid }: Metadata,
    status: object,
  ): Promise<void> {
    const body = { apiVersion: API_VERSION, kind, metadata: { namespace, name, uid }, status };
    const target = { group: GROUP, version: VERSION, plural: pluralOf(kind), namespace, name };
    const request = this.#custom.patchNamespacedCustomObjectStatus(
      { ...target, body, fieldManager: FIELD_MANAGER, force: true },
      setHeaderOptions('Content-Type', PatchStrategy.ServerSideApply),
    );
    await unlessMissing(call(`write the status of the ${kind} ${name}`, request));
  }

  /** Deletes this very object, never a newer one of its name. With `ifUnchanged`, it fails if the object has changed. */
  async delete(
    kind: Kind,
    { metadata }: KubernetesObject,
    { ifUnchanged = false, keepsDependents = false } = {},
  ): Promise<void> {
    const _ = undefined;
    const options = {
      preconditions: { uid: metadata?.uid, ...(ifUnchanged && { resourceVersion: metadata?.resourceVersion }) },
      propagationPolicy: keepsDependents ? 'Orphan' : 'Background',
    };
    const request = this.#objects.delete({ apiVersion: API_VERSIONS[kind], kind, metadata }, _, _, _, _, _, options);
    await unlessMissing(call(`delete the ${kind} ${metadata?.name}`, request));
  }
}
