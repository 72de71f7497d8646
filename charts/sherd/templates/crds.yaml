{{- if .Values.crds.install }}
# Generated from operator/resources/ by `npm run crds`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: storagepools.sherd.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: sherd.dev
  scope: Namespaced
  names:
    kind: StoragePool
    plural: storagepools
    singular: storagepool
    shortNames:
      - pool
      - pools
    categories:
      - sherd
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
        - name: Nodes
          type: string
          jsonPath: .status.nodes
        - name: Coding
          type: string
          jsonPath: .status.coding
        - name: Can-Lose
          type: integer
          jsonPath: .status.tolerance
        - name: Domain
          type: string
          jsonPath: .spec.failureDomain
        - name: Reason
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].reason
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
        - name: Message
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].message
          priority: 1
      schema:
        openAPIV3Schema:
          type: object
          description: One Sherd storage cluster, with its own nodes, keys and catalog.
          required:
            - spec
          x-kubernetes-validations:
            - rule: self.metadata.name.matches('^[a-z][a-z0-9-]*$')
              message: metadata.name must be lower-case letters, digits and dashes, starting with a letter
            - rule: size(self.metadata.name) <= 32
              message: metadata.name must have at most 32 characters, because the names of the pool's pods start with it
            - rule: "self.spec.nodeGroups.all(it, !has(it.store) || !has(it.store.disk) || !(has(oldSelf.status) && has(oldSelf.status.boundGroups) && it.name in oldSelf.status.boundGroups) || oldSelf.spec.nodeGroups.all(old, old.name != it.name || !has(old.store) || !has(old.store.disk) || (has(it.store.disk.storageClassName) ? has(old.store.disk.storageClassName) && it.store.disk.storageClassName == old.store.disk.storageClassName : !has(old.store.disk.storageClassName))))"
              fieldPath: .spec.nodeGroups
              message: storageClassName cannot be changed once the claims are bound, because the group's fragments lie there. Add a new group instead
            - rule: "!(has(oldSelf.status) && has(oldSelf.status.boundGroups) && 'etcd' in oldSelf.status.boundGroups) || (has(self.spec.etcd.storageClassName) ? has(oldSelf.spec.etcd.storageClassName) && self.spec.etcd.storageClassName == oldSelf.spec.etcd.storageClassName : !has(oldSelf.spec.etcd.storageClassName))"
              fieldPath: .spec.etcd
              message: storageClassName cannot be changed once the claims are bound
          properties:
            apiVersion:
              type: string
              description: The version of this schema.
            kind:
              type: string
              description: The kind of this resource.
            metadata:
              type: object
            spec:
              type: object
              properties:
                nodeGroups:
                  minItems: 1
                  maxItems: 32
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        type: string
                        maxLength: 19
                        x-kubernetes-validations:
                          - rule: self.matches(r'^[a-z]([a-z0-9-]*[a-z0-9])?$')
                            message: must be lower-case letters, digits and dashes, starting with a letter and not ending with a dash
                        description: The group's name. Its nodes are named POOL-GROUP-0, POOL-GROUP-1 and so on.
                      replicas:
                        default: 1
                        description: How many nodes the group has. When it is lowered, the last ones are drained before they go.
                        type: integer
                        minimum: 1
                        maximum: 256
                      roles:
                        default:
                          - store
                          - gateway
                        description: A store keeps fragments and holds no key. A gateway serves S3 and holds the master key.
                        x-kubernetes-list-type: set
                        minItems: 1
                        maxItems: 2
                        type: array
                        items:
                          type: string
                          enum:
                            - store
                            - gateway
                      store:
                        description: Where the nodes keep their fragments. The store role needs it.
                        type: object
                        properties:
                          disk:
                            description: A persistent volume for each node.
                            type: object
                            properties:
                              size:
                                type: string
                                maxLength: 16
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^[0-9]{1,9}(\.[0-9]{1,3})?[MGTP]i?$') && !quantity(self).isLessThan(quantity('1Mi')) && quantity(self).isLessThan(quantity('8Pi'))
                                    message: must be a size such as 100Gi or 2Ti, from 1Mi to below 8Pi
                                description: The size of each node's volume.
                              storageClassName:
                                description: The StorageClass of the volume. The default is the cluster's default class.
                                type: string
                                maxLength: 253
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$')
                                    message: must be the name of a Kubernetes object
                            required:
                              - size
                            x-kubernetes-validations:
                              - rule: "!has(self.size) || !has(oldSelf.size) || !quantity(self.size).isLessThan(quantity(oldSelf.size))"
                                fieldPath: .size
                                message: cannot be lowered, because Kubernetes does not shrink a volume
                          s3:
                            description: An S3 bucket.
                            type: object
                            properties:
                              bucket:
                                type: string
                                maxLength: 255
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^[\w.-]{3,}$')
                                    message: must be the name of a bucket
                                description: The bucket, which must exist.
                              region:
                                default: us-east-1
                                description: The bucket's region.
                                type: string
                                maxLength: 63
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^[\w-]+$')
                                    message: must be a region name such as eu-west-1
                              endpoint:
                                description: The URL of an S3 server other than Amazon's.
                                type: string
                                maxLength: 256
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^https?:\/\/[^\s/?#@]+(\/[^\s?#]*)?$')
                                    message: must be an http:// or https:// URL with no query or user
                              forcePathStyle:
                                description: Whether the bucket goes in the path and not in the host name. The default is true with an endpoint.
                                type: boolean
                              credentialsSecret:
                                description: A Secret with AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and, if needed, AWS_SESSION_TOKEN.
                                type: string
                                maxLength: 253
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$')
                                    message: must be the name of a Kubernetes object
                              prefix:
                                description: Each node keeps its fragments under this prefix and its own name. The default is sherd/NAMESPACE/.
                                type: string
                                maxLength: 128
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^([\w-][\w.-]*\/)+$')
                                    message: must be folders of letters, digits, dots, dashes or underscores, each ending with /
                              capacity:
                                type: string
                                maxLength: 16
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^[0-9]{1,9}(\.[0-9]{1,3})?[MGTP]i?$') && !quantity(self).isLessThan(quantity('1Mi')) && quantity(self).isLessThan(quantity('8Pi'))
                                    message: must be a size such as 100Gi or 2Ti, from 1Mi to below 8Pi
                                description: The most that each node of the group stores.
                            required:
                              - bucket
                              - capacity
                            x-kubernetes-validations:
                              - rule: "(has(self.bucket) ? has(oldSelf.bucket) && self.bucket == oldSelf.bucket : !has(oldSelf.bucket)) && (has(self.endpoint) ? has(oldSelf.endpoint) && self.endpoint == oldSelf.endpoint : !has(oldSelf.endpoint)) && (has(self.prefix) ? has(oldSelf.prefix) && self.prefix == oldSelf.prefix : !has(oldSelf.prefix))"
                                message: bucket, endpoint, prefix cannot be changed, because the group's fragments lie there. Add a new group instead
                          azure:
                            description: An Azure Blob container.
                            type: object
                            properties:
                              account:
                                type: string
                                maxLength: 24
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^[a-z0-9]{3,}$')
                                    message: must be 3 to 24 lower-case letters or digits
                                description: The storage account.
                              container:
                                type: string
                                maxLength: 63
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^[a-z0-9][a-z0-9-]+[a-z0-9]$')
                                    message: must be 3 to 63 lower-case letters, digits or dashes
                                description: The blob container, which must exist.
                              endpoint:
                                description: The account's URL. The default is https://ACCOUNT.blob.core.windows.net.
                                type: string
                                maxLength: 256
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^https?:\/\/[^\s/?#@]+(\/[^\s?#]*)?$')
                                    message: must be an http:// or https:// URL with no query or user
                              credentialsSecret:
                                description: A Secret with AZURE_STORAGE_KEY or AZURE_STORAGE_SAS_TOKEN.
                                type: string
                                maxLength: 253
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$')
                                    message: must be the name of a Kubernetes object
                              prefix:
                                description: Each node keeps its fragments under this prefix and its own name. The default is sherd/NAMESPACE/.
                                type: string
                                maxLength: 128
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^([\w-][\w.-]*\/)+$')
                                    message: must be folders of letters, digits, dots, dashes or underscores, each ending with /
                              capacity:
                                type: string
                                maxLength: 16
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^[0-9]{1,9}(\.[0-9]{1,3})?[MGTP]i?$') && !quantity(self).isLessThan(quantity('1Mi')) && quantity(self).isLessThan(quantity('8Pi'))
                                    message: must be a size such as 100Gi or 2Ti, from 1Mi to below 8Pi
                                description: The most that each node of the group stores.
                            required:
                              - account
                              - container
                              - capacity
                            x-kubernetes-validations:
                              - rule: "(has(self.account) ? has(oldSelf.account) && self.account == oldSelf.account : !has(oldSelf.account)) && (has(self.container) ? has(oldSelf.container) && self.container == oldSelf.container : !has(oldSelf.container)) && (has(self.endpoint) ? has(oldSelf.endpoint) && self.endpoint == oldSelf.endpoint : !has(oldSelf.endpoint)) && (has(self.prefix) ? has(oldSelf.prefix) && self.prefix == oldSelf.prefix : !has(oldSelf.prefix))"
                                message: account, container, endpoint, prefix cannot be changed, because the group's fragments lie there. Add a new group instead
                        x-kubernetes-validations:
                          - rule: "[has(self.disk), has(self.s3), has(self.azure)].exists_one(it, it)"
                            message: needs exactly one of disk, s3, azure
                      serviceAccountName:
                        description: The pods' service account, whose workload identity reaches a store that has no credentialsSecret.
                        type: string
                        maxLength: 253
                        x-kubernetes-validations:
                          - rule: self.matches(r'^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$')
                            message: must be the name of a Kubernetes object
                      sidecar:
                        description: The program that codes for a gateway. By default each pod has its own.
                        type: object
                        properties:
                          enabled:
                            default: true
                            description: With false, the gateways do all their coding in process.
                            type: boolean
                          host:
                            description: A sidecar outside the cluster, to use in place of one in each pod.
                            type: object
                            properties:
                              address:
                                type: string
                                maxLength: 260
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^([a-zA-Z0-9.-]+|\[[0-9a-fA-F:]+\]):([1-9][0-9]{0,3}|[1-5][0-9]{4}|6[0-4][0-9]{3}|65[0-4][0-9]{2}|655[0-2][0-9]|6553[0-5])$')
                                    message: must be HOST:PORT, such as host.docker.internal:9010
                                description: Where the sidecar listens.
                              secret:
                                type: string
                                maxLength: 253
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$')
                                    message: must be the name of a Kubernetes object
                                description: A Secret with SHERD_SIDECAR_SECRET, which the sidecar has too.
                            required:
                              - address
                              - secret
                          resources:
                            description: Compute resources of the sidecar's container.
                            type: object
                            properties:
                              requests:
                                description: What the scheduler sets aside, such as cpu and memory.
                                type: object
                                additionalProperties:
                                  x-kubernetes-int-or-string: true
                                  pattern: ^[0-9]+(\.[0-9]+)?([mkMGTP]|[KMGTP]i)?$
                              limits:
                                description: The most that the container may use.
                                type: object
                                additionalProperties:
                                  x-kubernetes-int-or-string: true
                                  pattern: ^[0-9]+(\.[0-9]+)?([mkMGTP]|[KMGTP]i)?$
                        x-kubernetes-validations:
                          - rule: "[!self.enabled, has(self.host), has(self.resources)].filter(it, it).size() <= 1"
                            message: "takes only one of enabled: false, host and resources"
                      resources:
                        description: Compute resources of each pod's main container. The default is small requests and no limits.
                        type: object
                        properties:
                          requests:
                            description: What the scheduler sets aside, such as cpu and memory.
                            type: object
                            additionalProperties:
                              x-kubernetes-int-or-string: true
                              pattern: ^[0-9]+(\.[0-9]+)?([mkMGTP]|[KMGTP]i)?$
                          limits:
                            description: The most that the container may use.
                            type: object
                            additionalProperties:
                              x-kubernetes-int-or-string: true
                              pattern: ^[0-9]+(\.[0-9]+)?([mkMGTP]|[KMGTP]i)?$
                      nodeSelector:
                        description: Labels that a host must have to run these pods.
                        type: object
                        additionalProperties:
                          type: string
                      tolerations:
                        description: Taints that these pods tolerate.
                        type: array
                        items:
                          type: object
                          properties:
                            key:
                              description: The taint's key. Leave it out to match every key.
                              type: string
                            operator:
                              description: Whether the taint's value must be equal, or may be any.
                              type: string
                              enum:
                                - Equal
                                - Exists
                            value:
                              description: The taint's value.
                              type: string
                            effect:
                              description: The taint's effect. Leave it out to match every effect.
                              type: string
                              enum:
                                - NoSchedule
                                - PreferNoSchedule
                                - NoExecute
                            tolerationSeconds:
                              description: How long a pod stays on a host after a NoExecute taint appears.
                              type: integer
                              minimum: -2147483648
                              maximum: 2147483647
                      affinity:
                        description: As in a pod.
                        type: object
                        properties:
                          nodeAffinity:
                            description: Which hosts to choose.
                            type: object
                            properties:
                              requiredDuringSchedulingIgnoredDuringExecution:
                                description: What a host must be.
                                type: object
                                properties:
                                  nodeSelectorTerms:
                                    type: array
                                    items:
                                      type: object
                                      properties:
                                        matchExpressions:
                                          description: Conditions on labels, all of which must hold.
                                          type: array
                                          items:
                                            type: object
                                            properties:
                                              key:
                                                type: string
                                                description: The label or field.
                                              operator:
                                                type: string
                                                enum:
                                                  - In
                                                  - NotIn
                                                  - Exists
                                                  - DoesNotExist
                                                  - Gt
                                                  - Lt
                                                description: How its value is compared.
                                              values:
                                                description: What it is compared with.
                                                type: array
                                                items:
                                                  type: string
                                            required:
                                              - key
                                              - operator
                                        matchFields:
                                          description: Conditions on the host's fields.
                                          type: array
                                          items:
                                            type: object
                                            properties:
                                              key:
                                                type: string
                                                description: The label or field.
                                              operator:
                                                type: string
                                                enum:
                                                  - In
                                                  - NotIn
                                                  - Exists
                                                  - DoesNotExist
                                                  - Gt
                                                  - Lt
                                                description: How its value is compared.
                                              values:
                                                description: What it is compared with.
                                                type: array
                                                items:
                                                  type: string
                                            required:
                                              - key
                                              - operator
                                    description: A host must meet one of these.
                                required:
                                  - nodeSelectorTerms
                              preferredDuringSchedulingIgnoredDuringExecution:
                                description: What a host should be.
                                type: array
                                items:
                                  type: object
                                  properties:
                                    weight:
                                      type: integer
                                      minimum: 1
                                      maximum: 100
                                      description: How much this wish counts.
                                    preference:
                                      type: object
                                      properties:
                                        matchExpressions:
                                          description: Conditions on labels, all of which must hold.
                                          type: array
                                          items:
                                            type: object
                                            properties:
                                              key:
                                                type: string
                                                description: The label or field.
                                              operator:
                                                type: string
                                                enum:
                                                  - In
                                                  - NotIn
                                                  - Exists
                                                  - DoesNotExist
                                                  - Gt
                                                  - Lt
                                                description: How its value is compared.
                                              values:
                                                description: What it is compared with.
                                                type: array
                                                items:
                                                  type: string
                                            required:
                                              - key
                                              - operator
                                        matchFields:
                                          description: Conditions on the host's fields.
                                          type: array
                                          items:
                                            type: object
                                            properties:
                                              key:
                                                type: string
                                                description: The label or field.
                                              operator:
                                                type: string
                                                enum:
                                                  - In
                                                  - NotIn
                                                  - Exists
                                                  - DoesNotExist
                                                  - Gt
                                                  - Lt
                                                description: How its value is compared.
                                              values:
                                                description: What it is compared with.
                                                type: array
                                                items:
                                                  type: string
                                            required:
                                              - key
                                              - operator
                                      description: The hosts that are wished for.
                                  required:
                                    - weight
                                    - preference
                          podAffinity:
                            description: Which pods to stay near.
                            type: object
                            properties:
                              requiredDuringSchedulingIgnoredDuringExecution:
                                description: Demands.
                                type: array
                                items:
                                  type: object
                                  properties:
                                    labelSelector:
                                      description: The pods that count.
                                      type: object
                                      properties:
                                        matchLabels:
                                          description: Labels that must be there.
                                          type: object
                                          additionalProperties:
                                            type: string
                                        matchExpressions:
                                          description: Conditions on labels, all of which must hold.
                                          type: array
                                          items:
                                            type: object
                                            properties:
                                              key:
                                                type: string
                                                description: The label or field.
                                              operator:
                                                type: string
                                                enum:
                                                  - In
                                                  - NotIn
                                                  - Exists
                                                  - DoesNotExist
                                                  - Gt
                                                  - Lt
                                                description: How its value is compared.
                                              values:
                                                description: What it is compared with.
                                                type: array
                                                items:
                                                  type: string
                                            required:
                                              - key
                                              - operator
                                    matchLabelKeys:
                                      description: Labels in which they must equal this pod.
                                      type: array
                                      items:
                                        type: string
                                    mismatchLabelKeys:
                                      description: Labels in which they must differ from this pod.
                                      type: array
                                      items:
                                        type: string
                                    namespaces:
                                      description: Their namespaces. The default is the pool's.
                                      type: array
                                      items:
                                        type: string
                                    namespaceSelector:
                                      description: Further namespaces, by their labels.
                                      type: object
                                      properties:
                                        matchLabels:
                                          description: Labels that must be there.
                                          type: object
                                          additionalProperties:
                                            type: string
                                        matchExpressions:
                                          description: Conditions on labels, all of which must hold.
                                          type: array
                                          items:
                                            type: object
                                            properties:
                                              key:
                                                type: string
                                                description: The label or field.
                                              operator:
                                                type: string
                                                enum:
                                                  - In
                                                  - NotIn
                                                  - Exists
                                                  - DoesNotExist
                                                  - Gt
                                                  - Lt
                                                description: How its value is compared.
                                              values:
                                                description: What it is compared with.
                                                type: array
                                                items:
                                                  type: string
                                            required:
                                              - key
                                              - operator
                                    topologyKey:
                                      type: string
                                      description: The label of a host whose value names its domain.
                                  required:
                                    - topologyKey
                              preferredDuringSchedulingIgnoredDuringExecution:
                                description: Wishes.
                                type: array
                                items:
                                  type: object
                                  properties:
                                    weight:
                                      type: integer
                                      minimum: 1
                                      maximum: 100
                                      description: How much this wish counts.
                                    podAffinityTerm:
                                      type: object
                                      properties:
                                        labelSelector:
                                          description: The pods that count.
                                          type: object
                                          properties:
                                            matchLabels:
                                              description: Labels that must be there.
                                              type: object
                                              additionalProperties:
                                                type: string
                                            matchExpressions:
                                              description: Conditions on labels, all of which must hold.
                                              type: array
                                              items:
                                                type: object
                                                properties:
                                                  key:
                                                    type: string
                                                    description: The label or field.
                                                  operator:
                                                    type: string
                                                    enum:
                                                      - In
                                                      - NotIn
                                                      - Exists
                                                      - DoesNotExist
                                                      - Gt
                                                      - Lt
                                                    description: How its value is compared.
                                                  values:
                                                    description: What it is compared with.
                                                    type: array
                                                    items:
                                                      type: string
                                                required:
                                                  - key
                                                  - operator
                                        matchLabelKeys:
                                          description: Labels in which they must equal this pod.
                                          type: array
                                          items:
                                            type: string
                                        mismatchLabelKeys:
                                          description: Labels in which they must differ from this pod.
                                          type: array
                                          items:
                                            type: string
                                        namespaces:
                                          description: Their namespaces. The default is the pool's.
                                          type: array
                                          items:
                                            type: string
                                        namespaceSelector:
                                          description: Further namespaces, by their labels.
                                          type: object
                                          properties:
                                            matchLabels:
                                              description: Labels that must be there.
                                              type: object
                                              additionalProperties:
                                                type: string
                                            matchExpressions:
                                              description: Conditions on labels, all of which must hold.
                                              type: array
                                              items:
                                                type: object
                                                properties:
                                                  key:
                                                    type: string
                                                    description: The label or field.
                                                  operator:
                                                    type: string
                                                    enum:
                                                      - In
                                                      - NotIn
                                                      - Exists
                                                      - DoesNotExist
                                                      - Gt
                                                      - Lt
                                                    description: How its value is compared.
                                                  values:
                                                    description: What it is compared with.
                                                    type: array
                                                    items:
                                                      type: string
                                                required:
                                                  - key
                                                  - operator
                                        topologyKey:
                                          type: string
                                          description: The label of a host whose value names its domain.
                                      required:
                                        - topologyKey
                                      description: The pods that the wish is about.
                                  required:
                                    - weight
                                    - podAffinityTerm
                          podAntiAffinity:
                            description: Which pods to keep away from, in place of the operator's own rule.
                            type: object
                            properties:
                              requiredDuringSchedulingIgnoredDuringExecution:
                                description: Demands.
                                type: array
                                items:
                                  type: object
                                  properties:
                                    labelSelector:
                                      description: The pods that count.
                                      type: object
                                      properties:
                                        matchLabels:
                                          description: Labels that must be there.
                                          type: object
                                          additionalProperties:
                                            type: string
                                        matchExpressions:
                                          description: Conditions on labels, all of which must hold.
                                          type: array
                                          items:
                                            type: object
                                            properties:
                                              key:
                                                type: string
                                                description: The label or field.
                                              operator:
                                                type: string
                                                enum:
                                                  - In
                                                  - NotIn
                                                  - Exists
                                                  - DoesNotExist
                                                  - Gt
                                                  - Lt
                                                description: How its value is compared.
                                              values:
                                                description: What it is compared with.
                                                type: array
                                                items:
                                                  type: string
                                            required:
                                              - key
                                              - operator
                                    matchLabelKeys:
                                      description: Labels in which they must equal this pod.
                                      type: array
                                      items:
                                        type: string
                                    mismatchLabelKeys:
                                      description: Labels in which they must differ from this pod.
                                      type: array
                                      items:
                                        type: string
                                    namespaces:
                                      description: Their namespaces. The default is the pool's.
                                      type: array
                                      items:
                                        type: string
                                    namespaceSelector:
                                      description: Further namespaces, by their labels.
                                      type: object
                                      properties:
                                        matchLabels:
                                          description: Labels that must be there.
                                          type: object
                                          additionalProperties:
                                            type: string
                                        matchExpressions:
                                          description: Conditions on labels, all of which must hold.
                                          type: array
                                          items:
                                            type: object
                                            properties:
                                              key:
                                                type: string
                                                description: The label or field.
                                              operator:
                                                type: string
                                                enum:
                                                  - In
                                                  - NotIn
                                                  - Exists
                                                  - DoesNotExist
                                                  - Gt
                                                  - Lt
                                                description: How its value is compared.
                                              values:
                                                description: What it is compared with.
                                                type: array
                                                items:
                                                  type: string
                                            required:
                                              - key
                                              - operator
                                    topologyKey:
                                      type: string
                                      description: The label of a host whose value names its domain.
                                  required:
                                    - topologyKey
                              preferredDuringSchedulingIgnoredDuringExecution:
                                description: Wishes.
                                type: array
                                items:
                                  type: object
                                  properties:
                                    weight:
                                      type: integer
                                      minimum: 1
                                      maximum: 100
                                      description: How much this wish counts.
                                    podAffinityTerm:
                                      type: object
                                      properties:
                                        labelSelector:
                                          description: The pods that count.
                                          type: object
                                          properties:
                                            matchLabels:
                                              description: Labels that must be there.
                                              type: object
                                              additionalProperties:
                                                type: string
                                            matchExpressions:
                                              description: Conditions on labels, all of which must hold.
                                              type: array
                                              items:
                                                type: object
                                                properties:
                                                  key:
                                                    type: string
                                                    description: The label or field.
                                                  operator:
                                                    type: string
                                                    enum:
                                                      - In
                                                      - NotIn
                                                      - Exists
                                                      - DoesNotExist
                                                      - Gt
                                                      - Lt
                                                    description: How its value is compared.
                                                  values:
                                                    description: What it is compared with.
                                                    type: array
                                                    items:
                                                      type: string
                                                required:
                                                  - key
                                                  - operator
                                        matchLabelKeys:
                                          description: Labels in which they must equal this pod.
                                          type: array
                                          items:
                                            type: string
                                        mismatchLabelKeys:
                                          description: Labels in which they must differ from this pod.
                                          type: array
                                          items:
                                            type: string
                                        namespaces:
                                          description: Their namespaces. The default is the pool's.
                                          type: array
                                          items:
                                            type: string
                                        namespaceSelector:
                                          description: Further namespaces, by their labels.
                                          type: object
                                          properties:
                                            matchLabels:
                                              description: Labels that must be there.
                                              type: object
                                              additionalProperties:
                                                type: string
                                            matchExpressions:
                                              description: Conditions on labels, all of which must hold.
                                              type: array
                                              items:
                                                type: object
                                                properties:
                                                  key:
                                                    type: string
                                                    description: The label or field.
                                                  operator:
                                                    type: string
                                                    enum:
                                                      - In
                                                      - NotIn
                                                      - Exists
                                                      - DoesNotExist
                                                      - Gt
                                                      - Lt
                                                    description: How its value is compared.
                                                  values:
                                                    description: What it is compared with.
                                                    type: array
                                                    items:
                                                      type: string
                                                required:
                                                  - key
                                                  - operator
                                        topologyKey:
                                          type: string
                                          description: The label of a host whose value names its domain.
                                      required:
                                        - topologyKey
                                      description: The pods that the wish is about.
                                  required:
                                    - weight
                                    - podAffinityTerm
                      topologySpreadConstraints:
                        description: As in a pod, in place of the operator's own rule.
                        type: array
                        items:
                          type: object
                          properties:
                            labelSelector:
                              description: The pods that count.
                              type: object
                              properties:
                                matchLabels:
                                  description: Labels that must be there.
                                  type: object
                                  additionalProperties:
                                    type: string
                                matchExpressions:
                                  description: Conditions on labels, all of which must hold.
                                  type: array
                                  items:
                                    type: object
                                    properties:
                                      key:
                                        type: string
                                        description: The label or field.
                                      operator:
                                        type: string
                                        enum:
                                          - In
                                          - NotIn
                                          - Exists
                                          - DoesNotExist
                                          - Gt
                                          - Lt
                                        description: How its value is compared.
                                      values:
                                        description: What it is compared with.
                                        type: array
                                        items:
                                          type: string
                                    required:
                                      - key
                                      - operator
                            matchLabelKeys:
                              description: Labels in which they must equal this pod.
                              type: array
                              items:
                                type: string
                            topologyKey:
                              type: string
                              description: The label of a host whose value names its domain.
                            maxSkew:
                              type: integer
                              minimum: 1
                              maximum: 2147483647
                              description: By how many pods two domains may differ.
                            whenUnsatisfiable:
                              type: string
                              enum:
                                - DoNotSchedule
                                - ScheduleAnyway
                              description: Whether this is a demand or a wish.
                            minDomains:
                              description: How many domains there must be.
                              type: integer
                              minimum: 1
                              maximum: 2147483647
                            nodeAffinityPolicy:
                              description: Whether only hosts that the pod could choose count.
                              type: string
                              enum:
                                - Honor
                                - Ignore
                            nodeTaintsPolicy:
                              description: Whether only hosts whose taints it tolerates count.
                              type: string
                              enum:
                                - Honor
                                - Ignore
                          required:
                            - topologyKey
                            - maxSkew
                            - whenUnsatisfiable
                      priorityClassName:
                        description: The pods' PriorityClass.
                        type: string
                        maxLength: 253
                        x-kubernetes-validations:
                          - rule: self.matches(r'^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$')
                            message: must be the name of a Kubernetes object
                    required:
                      - name
                    x-kubernetes-validations:
                      - rule: self.name != 'etcd' && self.name != 'quorum' && !self.name.startsWith('quorum-')
                        fieldPath: .name
                        message: etcd, quorum and quorum-* name the operator's own pods. Choose another name
                      - rule: has(self.store) == ('store' in self.roles)
                        fieldPath: .store
                        message: is needed by the store role, and by no other
                      - rule: has(self.serviceAccountName) || ((!self.?store.?s3.hasValue() || has(self.store.s3.credentialsSecret)) && (!self.?store.?azure.hasValue() || has(self.store.azure.credentialsSecret)))
                        fieldPath: .store
                        message: needs a credentialsSecret, or the group's serviceAccountName for workload identity
                      - rule: "!has(self.sidecar) || 'gateway' in self.roles"
                        fieldPath: .sidecar
                        message: serves only the gateway role
                      - rule: self.?store.?disk.hasValue() == oldSelf.?store.?disk.hasValue() && self.?store.?s3.hasValue() == oldSelf.?store.?s3.hasValue() && self.?store.?azure.hasValue() == oldSelf.?store.?azure.hasValue()
                        fieldPath: .store
                        message: cannot change its kind, because the group's fragments lie there. Add a new group instead
                  description: Sets of like nodes. The nodes of a group that is removed are drained before they go.
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - name
                  x-kubernetes-validations:
                    - rule: self.exists(it, 'store' in it.roles)
                      message: needs a group with the store role
                    - rule: self.exists(it, 'gateway' in it.roles)
                      message: needs a group with the gateway role
                erasure:
                  description: How blocks are coded. Stored ones follow a change. The default is 4+2, or 3+2, 2+2, 1+2, 1+1 or 1+0 with fewer store nodes.
                  type: object
                  properties:
                    data:
                      default: 4
                      description: How many fragments rebuild a block.
                      type: integer
                      minimum: 1
                      maximum: 32
                    parity:
                      default: 2
                      description: How many more are stored, and so may be lost.
                      type: integer
                      minimum: 0
                      maximum: 32
                  x-kubernetes-validations:
                    - rule: self.data + self.parity <= 32
                      message: data + parity must be at most 32
                failureDomain:
                  default: host
                  description: What can be lost at once. A block's fragments are spread evenly over these.
                  type: string
                  enum:
                    - host
                    - zone
                    - group
                blockSize:
                  default: 4Mi
                  description: The most of a file that one block holds.
                  type: string
                  enum:
                    - "512"
                    - 1Ki
                    - 2Ki
                    - 4Ki
                    - 8Ki
                    - 16Ki
                    - 32Ki
                    - 64Ki
                    - 128Ki
                    - 256Ki
                    - 512Ki
                    - 1Mi
                    - 2Mi
                    - 4Mi
                    - 8Mi
                    - 16Mi
                    - 32Mi
                    - 64Mi
                    - 128Mi
                    - 256Mi
                    - Message
                    - Tiny
                    - Small
                    - Medium
                    - Large
                    - Huge
                hash:
                  default: blake3
                  description: The hash that names new blocks.
                  type: string
                  enum:
                    - blake3
                    - sha3-512
                dedup:
                  default: true
                  description: Whether equal blocks are stored once.
                  type: boolean
                ownerFree:
                  description: Whether new blocks are stored as tuples of three, none of which belongs to one file. It takes twice the space.
                  type: boolean
                region:
                  default: us-east-1
                  description: The region that the S3 door reports to its clients.
                  type: string
                  maxLength: 63
                  x-kubernetes-validations:
                    - rule: self.matches(r'^[a-z0-9-]+$')
                      message: must be a region name such as us-east-1
                upkeep:
                  description: How the pool looks after itself.
                  type: object
                  properties:
                    rate:
                      description: How many bytes a second each node's upkeep may move. The default is 64Mi.
                      type: string
                      maxLength: 16
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[0-9]{1,9}(\.[0-9]{1,3})?[MGTP]i?$') && !quantity(self).isLessThan(quantity('1Mi')) && quantity(self).isLessThan(quantity('8Pi'))
                          message: must be a size such as 100Gi or 2Ti, from 1Mi to below 8Pi
                    repairGrace:
                      description: How long a node may be away before its fragments are rebuilt. The default is 10m.
                      type: string
                      maxLength: 28
                      x-kubernetes-validations:
                        - rule: self.matches(r'^(\d{1,6}[dhms]){1,4}$')
                          message: must be a duration such as 0s, 10m, 1h30m or 14d
                    collectEvery:
                      description: How often unused blocks are looked for. The default is 1h.
                      type: string
                      maxLength: 28
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[1-9]\d{0,5}[dhms](\d{1,6}[dhms]){0,3}$')
                          message: must be a duration such as 10m, 1h30m or 14d
                    collectGrace:
                      description: How long an unused block is kept, for reads under way. The default is 1h.
                      type: string
                      maxLength: 28
                      x-kubernetes-validations:
                        - rule: self.matches(r'^(\d{1,6}[dhms]){1,4}$')
                          message: must be a duration such as 0s, 10m, 1h30m or 14d
                    abandonAfter:
                      description: How long a multipart upload may go without a new part. The default is 7d.
                      type: string
                      maxLength: 28
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[1-9]\d{0,5}[dhms](\d{1,6}[dhms]){0,3}$')
                          message: must be a duration such as 10m, 1h30m or 14d
                    scrubEvery:
                      description: How often each node reads and checks its fragments. The default is 14d.
                      type: string
                      maxLength: 28
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[1-9]\d{0,5}[dhms](\d{1,6}[dhms]){0,3}$')
                          message: must be a duration such as 10m, 1h30m or 14d
                    cloudScrubBudget:
                      description: The most that one scrub reads from S3 or Azure, for each node. The default is 10Gi.
                      type: string
                      maxLength: 16
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[0-9]{1,9}(\.[0-9]{1,3})?[MGTP]i?$') && !quantity(self).isLessThan(quantity('1Mi')) && quantity(self).isLessThan(quantity('8Pi'))
                          message: must be a size such as 100Gi or 2Ti, from 1Mi to below 8Pi
                quorum:
                  description: Settings for the pool's QuorumNodes.
                  default: {}
                  type: object
                  properties:
                    threshold:
                      default: 67%
                      description: How many members must approve a proposal, as a count or a percentage. A change is itself proposed.
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 1 : self.matches('^(100|[1-9][0-9]?)%$')"
                          message: must be a count from 1, or a percentage from "1%" to "100%"
                      x-kubernetes-int-or-string: true
                    founders:
                      default: 3
                      description: How many QuorumNodes the pool must have to found its quorum.
                      type: integer
                      minimum: 1
                      maximum: 32
                keyCustody:
                  default: secret
                  description: Who has the master key. With quorum it is in no Secret, and a pool that has stopped is sealed.
                  type: string
                  enum:
                    - secret
                    - quorum
                etcd:
                  description: The three-member etcd that holds the catalog, unless catalog is set.
                  default: {}
                  type: object
                  properties:
                    image:
                      description: The image of etcd, 3.6 or later. The default is the chart's etcd.image.
                      type: string
                      maxLength: 512
                      x-kubernetes-validations:
                        - rule: self.matches(r'^\S+$')
                          message: must be an image name, with no spaces
                    size:
                      default: 10Gi
                      description: The size of each member's volume.
                      type: string
                      maxLength: 16
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[0-9]{1,9}(\.[0-9]{1,3})?[MGTP]i?$') && !quantity(self).isLessThan(quantity('1Gi')) && quantity(self).isLessThan(quantity('8Pi'))
                          message: must be a size such as 100Gi or 2Ti, from 1Gi to below 8Pi
                    storageClassName:
                      description: The StorageClass of the volume. The default is the cluster's default class.
                      type: string
                      maxLength: 253
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$')
                          message: must be the name of a Kubernetes object
                    resources:
                      description: Compute resources of each pod's main container. The default is small requests and no limits.
                      type: object
                      properties:
                        requests:
                          description: What the scheduler sets aside, such as cpu and memory.
                          type: object
                          additionalProperties:
                            x-kubernetes-int-or-string: true
                            pattern: ^[0-9]+(\.[0-9]+)?([mkMGTP]|[KMGTP]i)?$
                        limits:
                          description: The most that the container may use.
                          type: object
                          additionalProperties:
                            x-kubernetes-int-or-string: true
                            pattern: ^[0-9]+(\.[0-9]+)?([mkMGTP]|[KMGTP]i)?$
                    nodeSelector:
                      description: Labels that a host must have to run these pods.
                      type: object
                      additionalProperties:
                        type: string
                    tolerations:
                      description: Taints that these pods tolerate.
                      type: array
                      items:
                        type: object
                        properties:
                          key:
                            description: The taint's key. Leave it out to match every key.
                            type: string
                          operator:
                            description: Whether the taint's value must be equal, or may be any.
                            type: string
                            enum:
                              - Equal
                              - Exists
                          value:
                            description: The taint's value.
                            type: string
                          effect:
                            description: The taint's effect. Leave it out to match every effect.
                            type: string
                            enum:
                              - NoSchedule
                              - PreferNoSchedule
                              - NoExecute
                          tolerationSeconds:
                            description: How long a pod stays on a host after a NoExecute taint appears.
                            type: integer
                            minimum: -2147483648
                            maximum: 2147483647
                    affinity:
                      description: As in a pod.
                      type: object
                      properties:
                        nodeAffinity:
                          description: Which hosts to choose.
                          type: object
                          properties:
                            requiredDuringSchedulingIgnoredDuringExecution:
                              description: What a host must be.
                              type: object
                              properties:
                                nodeSelectorTerms:
                                  type: array
                                  items:
                                    type: object
                                    properties:
                                      matchExpressions:
                                        description: Conditions on labels, all of which must hold.
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                              description: The label or field.
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                                - Gt
                                                - Lt
                                              description: How its value is compared.
                                            values:
                                              description: What it is compared with.
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                      matchFields:
                                        description: Conditions on the host's fields.
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                              description: The label or field.
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                                - Gt
                                                - Lt
                                              description: How its value is compared.
                                            values:
                                              description: What it is compared with.
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                  description: A host must meet one of these.
                              required:
                                - nodeSelectorTerms
                            preferredDuringSchedulingIgnoredDuringExecution:
                              description: What a host should be.
                              type: array
                              items:
                                type: object
                                properties:
                                  weight:
                                    type: integer
                                    minimum: 1
                                    maximum: 100
                                    description: How much this wish counts.
                                  preference:
                                    type: object
                                    properties:
                                      matchExpressions:
                                        description: Conditions on labels, all of which must hold.
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                              description: The label or field.
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                                - Gt
                                                - Lt
                                              description: How its value is compared.
                                            values:
                                              description: What it is compared with.
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                      matchFields:
                                        description: Conditions on the host's fields.
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                              description: The label or field.
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                                - Gt
                                                - Lt
                                              description: How its value is compared.
                                            values:
                                              description: What it is compared with.
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                    description: The hosts that are wished for.
                                required:
                                  - weight
                                  - preference
                        podAffinity:
                          description: Which pods to stay near.
                          type: object
                          properties:
                            requiredDuringSchedulingIgnoredDuringExecution:
                              description: Demands.
                              type: array
                              items:
                                type: object
                                properties:
                                  labelSelector:
                                    description: The pods that count.
                                    type: object
                                    properties:
                                      matchLabels:
                                        description: Labels that must be there.
                                        type: object
                                        additionalProperties:
                                          type: string
                                      matchExpressions:
                                        description: Conditions on labels, all of which must hold.
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                              description: The label or field.
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                                - Gt
                                                - Lt
                                              description: How its value is compared.
                                            values:
                                              description: What it is compared with.
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                  matchLabelKeys:
                                    description: Labels in which they must equal this pod.
                                    type: array
                                    items:
                                      type: string
                                  mismatchLabelKeys:
                                    description: Labels in which they must differ from this pod.
                                    type: array
                                    items:
                                      type: string
                                  namespaces:
                                    description: Their namespaces. The default is the pool's.
                                    type: array
                                    items:
                                      type: string
                                  namespaceSelector:
                                    description: Further namespaces, by their labels.
                                    type: object
                                    properties:
                                      matchLabels:
                                        description: Labels that must be there.
                                        type: object
                                        additionalProperties:
                                          type: string
                                      matchExpressions:
                                        description: Conditions on labels, all of which must hold.
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                              description: The label or field.
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                                - Gt
                                                - Lt
                                              description: How its value is compared.
                                            values:
                                              description: What it is compared with.
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                  topologyKey:
                                    type: string
                                    description: The label of a host whose value names its domain.
                                required:
                                  - topologyKey
                            preferredDuringSchedulingIgnoredDuringExecution:
                              description: Wishes.
                              type: array
                              items:
                                type: object
                                properties:
                                  weight:
                                    type: integer
                                    minimum: 1
                                    maximum: 100
                                    description: How much this wish counts.
                                  podAffinityTerm:
                                    type: object
                                    properties:
                                      labelSelector:
                                        description: The pods that count.
                                        type: object
                                        properties:
                                          matchLabels:
                                            description: Labels that must be there.
                                            type: object
                                            additionalProperties:
                                              type: string
                                          matchExpressions:
                                            description: Conditions on labels, all of which must hold.
                                            type: array
                                            items:
                                              type: object
                                              properties:
                                                key:
                                                  type: string
                                                  description: The label or field.
                                                operator:
                                                  type: string
                                                  enum:
                                                    - In
                                                    - NotIn
                                                    - Exists
                                                    - DoesNotExist
                                                    - Gt
                                                    - Lt
                                                  description: How its value is compared.
                                                values:
                                                  description: What it is compared with.
                                                  type: array
                                                  items:
                                                    type: string
                                              required:
                                                - key
                                                - operator
                                      matchLabelKeys:
                                        description: Labels in which they must equal this pod.
                                        type: array
                                        items:
                                          type: string
                                      mismatchLabelKeys:
                                        description: Labels in which they must differ from this pod.
                                        type: array
                                        items:
                                          type: string
                                      namespaces:
                                        description: Their namespaces. The default is the pool's.
                                        type: array
                                        items:
                                          type: string
                                      namespaceSelector:
                                        description: Further namespaces, by their labels.
                                        type: object
                                        properties:
                                          matchLabels:
                                            description: Labels that must be there.
                                            type: object
                                            additionalProperties:
                                              type: string
                                          matchExpressions:
                                            description: Conditions on labels, all of which must hold.
                                            type: array
                                            items:
                                              type: object
                                              properties:
                                                key:
                                                  type: string
                                                  description: The label or field.
                                                operator:
                                                  type: string
                                                  enum:
                                                    - In
                                                    - NotIn
                                                    - Exists
                                                    - DoesNotExist
                                                    - Gt
                                                    - Lt
                                                  description: How its value is compared.
                                                values:
                                                  description: What it is compared with.
                                                  type: array
                                                  items:
                                                    type: string
                                              required:
                                                - key
                                                - operator
                                      topologyKey:
                                        type: string
                                        description: The label of a host whose value names its domain.
                                    required:
                                      - topologyKey
                                    description: The pods that the wish is about.
                                required:
                                  - weight
                                  - podAffinityTerm
                        podAntiAffinity:
                          description: Which pods to keep away from, in place of the operator's own rule.
                          type: object
                          properties:
                            requiredDuringSchedulingIgnoredDuringExecution:
                              description: Demands.
                              type: array
                              items:
                                type: object
                                properties:
                                  labelSelector:
                                    description: The pods that count.
                                    type: object
                                    properties:
                                      matchLabels:
                                        description: Labels that must be there.
                                        type: object
                                        additionalProperties:
                                          type: string
                                      matchExpressions:
                                        description: Conditions on labels, all of which must hold.
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                              description: The label or field.
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                                - Gt
                                                - Lt
                                              description: How its value is compared.
                                            values:
                                              description: What it is compared with.
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                  matchLabelKeys:
                                    description: Labels in which they must equal this pod.
                                    type: array
                                    items:
                                      type: string
                                  mismatchLabelKeys:
                                    description: Labels in which they must differ from this pod.
                                    type: array
                                    items:
                                      type: string
                                  namespaces:
                                    description: Their namespaces. The default is the pool's.
                                    type: array
                                    items:
                                      type: string
                                  namespaceSelector:
                                    description: Further namespaces, by their labels.
                                    type: object
                                    properties:
                                      matchLabels:
                                        description: Labels that must be there.
                                        type: object
                                        additionalProperties:
                                          type: string
                                      matchExpressions:
                                        description: Conditions on labels, all of which must hold.
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                              description: The label or field.
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                                - Gt
                                                - Lt
                                              description: How its value is compared.
                                            values:
                                              description: What it is compared with.
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                  topologyKey:
                                    type: string
                                    description: The label of a host whose value names its domain.
                                required:
                                  - topologyKey
                            preferredDuringSchedulingIgnoredDuringExecution:
                              description: Wishes.
                              type: array
                              items:
                                type: object
                                properties:
                                  weight:
                                    type: integer
                                    minimum: 1
                                    maximum: 100
                                    description: How much this wish counts.
                                  podAffinityTerm:
                                    type: object
                                    properties:
                                      labelSelector:
                                        description: The pods that count.
                                        type: object
                                        properties:
                                          matchLabels:
                                            description: Labels that must be there.
                                            type: object
                                            additionalProperties:
                                              type: string
                                          matchExpressions:
                                            description: Conditions on labels, all of which must hold.
                                            type: array
                                            items:
                                              type: object
                                              properties:
                                                key:
                                                  type: string
                                                  description: The label or field.
                                                operator:
                                                  type: string
                                                  enum:
                                                    - In
                                                    - NotIn
                                                    - Exists
                                                    - DoesNotExist
                                                    - Gt
                                                    - Lt
                                                  description: How its value is compared.
                                                values:
                                                  description: What it is compared with.
                                                  type: array
                                                  items:
                                                    type: string
                                              required:
                                                - key
                                                - operator
                                      matchLabelKeys:
                                        description: Labels in which they must equal this pod.
                                        type: array
                                        items:
                                          type: string
                                      mismatchLabelKeys:
                                        description: Labels in which they must differ from this pod.
                                        type: array
                                        items:
                                          type: string
                                      namespaces:
                                        description: Their namespaces. The default is the pool's.
                                        type: array
                                        items:
                                          type: string
                                      namespaceSelector:
                                        description: Further namespaces, by their labels.
                                        type: object
                                        properties:
                                          matchLabels:
                                            description: Labels that must be there.
                                            type: object
                                            additionalProperties:
                                              type: string
                                          matchExpressions:
                                            description: Conditions on labels, all of which must hold.
                                            type: array
                                            items:
                                              type: object
                                              properties:
                                                key:
                                                  type: string
                                                  description: The label or field.
                                                operator:
                                                  type: string
                                                  enum:
                                                    - In
                                                    - NotIn
                                                    - Exists
                                                    - DoesNotExist
                                                    - Gt
                                                    - Lt
                                                  description: How its value is compared.
                                                values:
                                                  description: What it is compared with.
                                                  type: array
                                                  items:
                                                    type: string
                                              required:
                                                - key
                                                - operator
                                      topologyKey:
                                        type: string
                                        description: The label of a host whose value names its domain.
                                    required:
                                      - topologyKey
                                    description: The pods that the wish is about.
                                required:
                                  - weight
                                  - podAffinityTerm
                    topologySpreadConstraints:
                      description: As in a pod, in place of the operator's own rule.
                      type: array
                      items:
                        type: object
                        properties:
                          labelSelector:
                            description: The pods that count.
                            type: object
                            properties:
                              matchLabels:
                                description: Labels that must be there.
                                type: object
                                additionalProperties:
                                  type: string
                              matchExpressions:
                                description: Conditions on labels, all of which must hold.
                                type: array
                                items:
                                  type: object
                                  properties:
                                    key:
                                      type: string
                                      description: The label or field.
                                    operator:
                                      type: string
                                      enum:
                                        - In
                                        - NotIn
                                        - Exists
                                        - DoesNotExist
                                        - Gt
                                        - Lt
                                      description: How its value is compared.
                                    values:
                                      description: What it is compared with.
                                      type: array
                                      items:
                                        type: string
                                  required:
                                    - key
                                    - operator
                          matchLabelKeys:
                            description: Labels in which they must equal this pod.
                            type: array
                            items:
                              type: string
                          topologyKey:
                            type: string
                            description: The label of a host whose value names its domain.
                          maxSkew:
                            type: integer
                            minimum: 1
                            maximum: 2147483647
                            description: By how many pods two domains may differ.
                          whenUnsatisfiable:
                            type: string
                            enum:
                              - DoNotSchedule
                              - ScheduleAnyway
                            description: Whether this is a demand or a wish.
                          minDomains:
                            description: How many domains there must be.
                            type: integer
                            minimum: 1
                            maximum: 2147483647
                          nodeAffinityPolicy:
                            description: Whether only hosts that the pod could choose count.
                            type: string
                            enum:
                              - Honor
                              - Ignore
                          nodeTaintsPolicy:
                            description: Whether only hosts whose taints it tolerates count.
                            type: string
                            enum:
                              - Honor
                              - Ignore
                        required:
                          - topologyKey
                          - maxSkew
                          - whenUnsatisfiable
                    priorityClassName:
                      description: The pods' PriorityClass.
                      type: string
                      maxLength: 253
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$')
                          message: must be the name of a Kubernetes object
                  x-kubernetes-validations:
                    - rule: "!has(self.size) || !has(oldSelf.size) || !quantity(self.size).isLessThan(quantity(oldSelf.size))"
                      fieldPath: .size
                      message: cannot be lowered, because Kubernetes does not shrink a volume
                catalog:
                  description: An existing database for the catalog, in place of the pool's own etcd.
                  type: object
                  properties:
                    etcd:
                      description: An etcd that you run.
                      type: object
                      properties:
                        endpoints:
                          minItems: 1
                          maxItems: 9
                          type: array
                          items:
                            type: string
                            maxLength: 256
                            x-kubernetes-validations:
                              - rule: self.matches(r'^https?:\/\/[^\s/?#@]+(\/[^\s?#]*)?$')
                                message: must be an http:// or https:// URL with no query or user
                          description: Its members' client URLs.
                        prefix:
                          description: What the pool's keys start with. The default is /sherd/NAMESPACE/POOL/.
                          type: string
                          maxLength: 128
                          x-kubernetes-validations:
                            - rule: self.matches(r'^\S+$')
                              message: must be text with no spaces
                        tlsSecret:
                          description: A Secret with ca.crt and, for a client certificate, tls.crt and tls.key.
                          type: string
                          maxLength: 253
                          x-kubernetes-validations:
                            - rule: self.matches(r'^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$')
                              message: must be the name of a Kubernetes object
                        compact:
                          default: false
                          description: Whether the pool compacts it, which drops the history of every key in it.
                          type: boolean
                      required:
                        - endpoints
                      x-kubernetes-validations:
                        - rule: "(has(self.prefix) ? has(oldSelf.prefix) && self.prefix == oldSelf.prefix : !has(oldSelf.prefix))"
                          fieldPath: .prefix
                          message: cannot be changed, because the catalog lies there
                    postgres:
                      description: A PostgreSQL that you run.
                      type: object
                      properties:
                        url:
                          type: string
                          maxLength: 512
                          x-kubernetes-validations:
                            - rule: self.matches(r'^postgres(ql)?:\/\/[^\s:/?#@]+@[^\s/?#@]+\/[^\s/?#@]+(\?sslmode=verify-(full|ca))?$')
                              message: must be postgres://USER@HOST[:PORT]/DATABASE[?sslmode=verify-full|verify-ca], with the password in passwordSecret
                          description: The server, user and database. With verify-ca, TLS checks the server's authority but not its name.
                        passwordSecret:
                          description: A Secret with the key password.
                          type: string
                          maxLength: 253
                          x-kubernetes-validations:
                            - rule: self.matches(r'^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$')
                              message: must be the name of a Kubernetes object
                        schema:
                          description: The schema for the pool's tables. The default is made from the pool's name and namespace.
                          type: string
                          maxLength: 63
                          x-kubernetes-validations:
                            - rule: self.matches(r'^[a-z][a-z0-9_]*$')
                              message: must be lower-case letters, digits and underscores, starting with a letter
                        tlsSecret:
                          description: A Secret with ca.crt and, for a client certificate, tls.crt and tls.key.
                          type: string
                          maxLength: 253
                          x-kubernetes-validations:
                            - rule: self.matches(r'^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$')
                              message: must be the name of a Kubernetes object
                      required:
                        - url
                      x-kubernetes-validations:
                        - rule: "(has(self.schema) ? has(oldSelf.schema) && self.schema == oldSelf.schema : !has(oldSelf.schema))"
                          fieldPath: .schema
                          message: cannot be changed, because the catalog lies there
                        - rule: "!self.url.endsWith('=verify-ca') || has(self.tlsSecret)"
                          message: sslmode=verify-ca needs tlsSecret, with the server's authority in ca.crt
                  x-kubernetes-validations:
                    - rule: has(self.etcd) != has(self.postgres)
                      message: needs exactly one of etcd, postgres
                domains:
                  description: A request to BUCKET.DOMAIN means that bucket. Your DNS must lead those names to the pool.
                  minItems: 1
                  maxItems: 16
                  type: array
                  items:
                    type: string
                    maxLength: 253
                    x-kubernetes-validations:
                      - rule: self.matches(r'^[a-z0-9]([a-z0-9.-]{0,251}[a-z0-9])?$')
                        message: must be a host name in lower case, with no port
                audit:
                  default: all
                  description: Which requests the gateways record on their standard output. changes leaves out reads that were allowed.
                  type: string
                  enum:
                    - all
                    - changes
                    - off
                buckets:
                  description: Buckets to make. One that is taken off the list keeps its objects.
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - name
                  maxItems: 256
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        type: string
                        maxLength: 63
                        description: The bucket's name.
                        x-kubernetes-validations:
                          - rule: self.matches(r'^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$') && !self.matches(r'\.\.|\.-|-\.|^(\d+\.){3}\d+$')
                            message: must be 3 to 63 lower-case letters, digits, dots or dashes, as S3 names a bucket
                      quota:
                        description: The most that its objects and their versions may add up to.
                        type: string
                        maxLength: 16
                        x-kubernetes-validations:
                          - rule: self.matches(r'^[0-9]{1,9}(\.[0-9]{1,3})?[MGTP]i?$') && !quantity(self).isLessThan(quantity('1Mi')) && quantity(self).isLessThan(quantity('8Pi'))
                            message: must be a size such as 100Gi or 2Ti, from 1Mi to below 8Pi
                      versioning:
                        description: Whether it keeps old versions. Leave it out to let clients decide. With Object Lock, it always does.
                        type: boolean
                    required:
                      - name
                accessKeys:
                  description: Keys for applications. One that is taken off the list is revoked.
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - name
                  maxItems: 256
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        type: string
                        maxLength: 63
                        x-kubernetes-validations:
                          - rule: self.matches(r'^[a-z]([a-z0-9-]*[a-z0-9])?$')
                            message: must be lower-case letters, digits and dashes, starting with a letter and not ending with a dash
                        description: The key's name. Its credentials appear in the Secret POOL-key-NAME.
                      grants:
                        description: What it may do in buckets. All else is denied.
                        minItems: 1
                        maxItems: 32
                        type: array
                        items:
                          type: object
                          properties:
                            bucket:
                              type: string
                              maxLength: 63
                              description: A bucket, or * for all of them.
                              x-kubernetes-validations:
                                - rule: self == '*' || (self.matches(r'^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$') && !self.matches(r'\.\.|\.-|-\.|^(\d+\.){3}\d+$'))
                                  message: must be * or 3 to 63 lower-case letters, digits, dots or dashes, as S3 names a bucket
                            prefix:
                              description: The grant covers only the keys that start with this.
                              type: string
                              maxLength: 1024
                            allow:
                              minItems: 1
                              maxItems: 4
                              type: array
                              items:
                                type: string
                                enum:
                                  - read
                                  - write
                                  - replicate
                                  - admin
                              description: What the key may do there. admin includes the others.
                              x-kubernetes-list-type: set
                          required:
                            - bucket
                            - allow
                      quota:
                        description: The most that it may keep of files that clients encrypt.
                        type: string
                        maxLength: 16
                        x-kubernetes-validations:
                          - rule: self.matches(r'^[0-9]{1,9}(\.[0-9]{1,3})?[MGTP]i?$') && !quantity(self).isLessThan(quantity('1Mi')) && quantity(self).isLessThan(quantity('8Pi'))
                            message: must be a size such as 100Gi or 2Ti, from 1Mi to below 8Pi
                    required:
                      - name
                    x-kubernetes-validations:
                      - rule: has(self.grants) || has(self.quota)
                        message: needs grants, a quota or both
                tls:
                  description: The pool's certificates. By default the operator issues and renews them all.
                  type: object
                  properties:
                    rotation:
                      description: Change this number to replace the operator's authorities of the nodes and of etcd.
                      type: integer
                      minimum: 0
                      maximum: 2147483647
                    authoritySecret:
                      description: A Secret with the tls.crt and tls.key of your own authority, which then signs the nodes' certificates.
                      type: string
                      maxLength: 253
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$')
                          message: must be the name of a Kubernetes object
                    etcdAuthoritySecret:
                      description: The same for the certificates of the pool's etcd.
                      type: string
                      maxLength: 253
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$')
                          message: must be the name of a Kubernetes object
                    door:
                      description: With this, gateways also serve S3 over TLS, on port 9443.
                      type: object
                      properties:
                        secret:
                          description: A Secret with tls.crt and tls.key. Without it the operator issues a certificate.
                          type: string
                          maxLength: 253
                          x-kubernetes-validations:
                            - rule: self.matches(r'^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$')
                              message: must be the name of a Kubernetes object
                        dnsNames:
                          description: Names for the operator's certificate, beside those of the Service.
                          maxItems: 16
                          type: array
                          items:
                            type: string
                            maxLength: 253
                            x-kubernetes-validations:
                              - rule: self.matches(r'^(\*\.)?[a-z0-9]([a-z0-9.-]*[a-z0-9])?$')
                                message: must be a DNS name
                        required:
                          default: false
                          description: Whether the plain port 9000 is closed.
                          type: boolean
                      x-kubernetes-validations:
                        - rule: "!has(self.secret) || !has(self.dnsNames)"
                          message: takes secret or dnsNames, not both
                networkPolicy:
                  description: Who may reach the pool's ports.
                  type: object
                  properties:
                    enabled:
                      default: true
                      description: Whether the operator makes NetworkPolicies for the pods.
                      type: boolean
                    clientNamespaces:
                      description: The only namespaces, beside the pool's own, that may reach S3. The default is anyone.
                      maxItems: 64
                      type: array
                      items:
                        type: string
                        maxLength: 253
                        x-kubernetes-validations:
                          - rule: self.matches(r'^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$')
                            message: must be the name of a Kubernetes object
                publicDoor:
                  description: With this, pods of their own serve read capabilities to anyone, behind the Service POOL-public.
                  type: object
                  properties:
                    resources:
                      description: Compute resources of each pod's main container. The default is small requests and no limits.
                      type: object
                      properties:
                        requests:
                          description: What the scheduler sets aside, such as cpu and memory.
                          type: object
                          additionalProperties:
                            x-kubernetes-int-or-string: true
                            pattern: ^[0-9]+(\.[0-9]+)?([mkMGTP]|[KMGTP]i)?$
                        limits:
                          description: The most that the container may use.
                          type: object
                          additionalProperties:
                            x-kubernetes-int-or-string: true
                            pattern: ^[0-9]+(\.[0-9]+)?([mkMGTP]|[KMGTP]i)?$
                    nodeSelector:
                      description: Labels that a host must have to run these pods.
                      type: object
                      additionalProperties:
                        type: string
                    tolerations:
                      description: Taints that these pods tolerate.
                      type: array
                      items:
                        type: object
                        properties:
                          key:
                            description: The taint's key. Leave it out to match every key.
                            type: string
                          operator:
                            description: Whether the taint's value must be equal, or may be any.
                            type: string
                            enum:
                              - Equal
                              - Exists
                          value:
                            description: The taint's value.
                            type: string
                          effect:
                            description: The taint's effect. Leave it out to match every effect.
                            type: string
                            enum:
                              - NoSchedule
                              - PreferNoSchedule
                              - NoExecute
                          tolerationSeconds:
                            description: How long a pod stays on a host after a NoExecute taint appears.
                            type: integer
                            minimum: -2147483648
                            maximum: 2147483647
                    affinity:
                      description: As in a pod.
                      type: object
                      properties:
                        nodeAffinity:
                          description: Which hosts to choose.
                          type: object
                          properties:
                            requiredDuringSchedulingIgnoredDuringExecution:
                              description: What a host must be.
                              type: object
                              properties:
                                nodeSelectorTerms:
                                  type: array
                                  items:
                                    type: object
                                    properties:
                                      matchExpressions:
                                        description: Conditions on labels, all of which must hold.
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                              description: The label or field.
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                                - Gt
                                                - Lt
                                              description: How its value is compared.
                                            values:
                                              description: What it is compared with.
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                      matchFields:
                                        description: Conditions on the host's fields.
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                              description: The label or field.
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                                - Gt
                                                - Lt
                                              description: How its value is compared.
                                            values:
                                              description: What it is compared with.
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                  description: A host must meet one of these.
                              required:
                                - nodeSelectorTerms
                            preferredDuringSchedulingIgnoredDuringExecution:
                              description: What a host should be.
                              type: array
                              items:
                                type: object
                                properties:
                                  weight:
                                    type: integer
                                    minimum: 1
                                    maximum: 100
                                    description: How much this wish counts.
                                  preference:
                                    type: object
                                    properties:
                                      matchExpressions:
                                        description: Conditions on labels, all of which must hold.
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                              description: The label or field.
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                                - Gt
                                                - Lt
                                              description: How its value is compared.
                                            values:
                                              description: What it is compared with.
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                      matchFields:
                                        description: Conditions on the host's fields.
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                              description: The label or field.
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                                - Gt
                                                - Lt
                                              description: How its value is compared.
                                            values:
                                              description: What it is compared with.
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                    description: The hosts that are wished for.
                                required:
                                  - weight
                                  - preference
                        podAffinity:
                          description: Which pods to stay near.
                          type: object
                          properties:
                            requiredDuringSchedulingIgnoredDuringExecution:
                              description: Demands.
                              type: array
                              items:
                                type: object
                                properties:
                                  labelSelector:
                                    description: The pods that count.
                                    type: object
                                    properties:
                                      matchLabels:
                                        description: Labels that must be there.
                                        type: object
                                        additionalProperties:
                                          type: string
                                      matchExpressions:
                                        description: Conditions on labels, all of which must hold.
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                              description: The label or field.
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                                - Gt
                                                - Lt
                                              description: How its value is compared.
                                            values:
                                              description: What it is compared with.
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                  matchLabelKeys:
                                    description: Labels in which they must equal this pod.
                                    type: array
                                    items:
                                      type: string
                                  mismatchLabelKeys:
                                    description: Labels in which they must differ from this pod.
                                    type: array
                                    items:
                                      type: string
                                  namespaces:
                                    description: Their namespaces. The default is the pool's.
                                    type: array
                                    items:
                                      type: string
                                  namespaceSelector:
                                    description: Further namespaces, by their labels.
                                    type: object
                                    properties:
                                      matchLabels:
                                        description: Labels that must be there.
                                        type: object
                                        additionalProperties:
                                          type: string
                                      matchExpressions:
                                        description: Conditions on labels, all of which must hold.
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                              description: The label or field.
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                                - Gt
                                                - Lt
                                              description: How its value is compared.
                                            values:
                                              description: What it is compared with.
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                  topologyKey:
                                    type: string
                                    description: The label of a host whose value names its domain.
                                required:
                                  - topologyKey
                            preferredDuringSchedulingIgnoredDuringExecution:
                              description: Wishes.
                              type: array
                              items:
                                type: object
                                properties:
                                  weight:
                                    type: integer
                                    minimum: 1
                                    maximum: 100
                                    description: How much this wish counts.
                                  podAffinityTerm:
                                    type: object
                                    properties:
                                      labelSelector:
                                        description: The pods that count.
                                        type: object
                                        properties:
                                          matchLabels:
                                            description: Labels that must be there.
                                            type: object
                                            additionalProperties:
                                              type: string
                                          matchExpressions:
                                            description: Conditions on labels, all of which must hold.
                                            type: array
                                            items:
                                              type: object
                                              properties:
                                                key:
                                                  type: string
                                                  description: The label or field.
                                                operator:
                                                  type: string
                                                  enum:
                                                    - In
                                                    - NotIn
                                                    - Exists
                                                    - DoesNotExist
                                                    - Gt
                                                    - Lt
                                                  description: How its value is compared.
                                                values:
                                                  description: What it is compared with.
                                                  type: array
                                                  items:
                                                    type: string
                                              required:
                                                - key
                                                - operator
                                      matchLabelKeys:
                                        description: Labels in which they must equal this pod.
                                        type: array
                                        items:
                                          type: string
                                      mismatchLabelKeys:
                                        description: Labels in which they must differ from this pod.
                                        type: array
                                        items:
                                          type: string
                                      namespaces:
                                        description: Their namespaces. The default is the pool's.
                                        type: array
                                        items:
                                          type: string
                                      namespaceSelector:
                                        description: Further namespaces, by their labels.
                                        type: object
                                        properties:
                                          matchLabels:
                                            description: Labels that must be there.
                                            type: object
                                            additionalProperties:
                                              type: string
                                          matchExpressions:
                                            description: Conditions on labels, all of which must hold.
                                            type: array
                                            items:
                                              type: object
                                              properties:
                                                key:
                                                  type: string
                                                  description: The label or field.
                                                operator:
                                                  type: string
                                                  enum:
                                                    - In
                                                    - NotIn
                                                    - Exists
                                                    - DoesNotExist
                                                    - Gt
                                                    - Lt
                                                  description: How its value is compared.
                                                values:
                                                  description: What it is compared with.
                                                  type: array
                                                  items:
                                                    type: string
                                              required:
                                                - key
                                                - operator
                                      topologyKey:
                                        type: string
                                        description: The label of a host whose value names its domain.
                                    required:
                                      - topologyKey
                                    description: The pods that the wish is about.
                                required:
                                  - weight
                                  - podAffinityTerm
                        podAntiAffinity:
                          description: Which pods to keep away from, in place of the operator's own rule.
                          type: object
                          properties:
                            requiredDuringSchedulingIgnoredDuringExecution:
                              description: Demands.
                              type: array
                              items:
                                type: object
                                properties:
                                  labelSelector:
                                    description: The pods that count.
                                    type: object
                                    properties:
                                      matchLabels:
                                        description: Labels that must be there.
                                        type: object
                                        additionalProperties:
                                          type: string
                                      matchExpressions:
                                        description: Conditions on labels, all of which must hold.
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                              description: The label or field.
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                                - Gt
                                                - Lt
                                              description: How its value is compared.
                                            values:
                                              description: What it is compared with.
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                  matchLabelKeys:
                                    description: Labels in which they must equal this pod.
                                    type: array
                                    items:
                                      type: string
                                  mismatchLabelKeys:
                                    description: Labels in which they must differ from this pod.
                                    type: array
                                    items:
                                      type: string
                                  namespaces:
                                    description: Their namespaces. The default is the pool's.
                                    type: array
                                    items:
                                      type: string
                                  namespaceSelector:
                                    description: Further namespaces, by their labels.
                                    type: object
                                    properties:
                                      matchLabels:
                                        description: Labels that must be there.
                                        type: object
                                        additionalProperties:
                                          type: string
                                      matchExpressions:
                                        description: Conditions on labels, all of which must hold.
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                              description: The label or field.
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                                - Gt
                                                - Lt
                                              description: How its value is compared.
                                            values:
                                              description: What it is compared with.
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                  topologyKey:
                                    type: string
                                    description: The label of a host whose value names its domain.
                                required:
                                  - topologyKey
                            preferredDuringSchedulingIgnoredDuringExecution:
                              description: Wishes.
                              type: array
                              items:
                                type: object
                                properties:
                                  weight:
                                    type: integer
                                    minimum: 1
                                    maximum: 100
                                    description: How much this wish counts.
                                  podAffinityTerm:
                                    type: object
                                    properties:
                                      labelSelector:
                                        description: The pods that count.
                                        type: object
                                        properties:
                                          matchLabels:
                                            description: Labels that must be there.
                                            type: object
                                            additionalProperties:
                                              type: string
                                          matchExpressions:
                                            description: Conditions on labels, all of which must hold.
                                            type: array
                                            items:
                                              type: object
                                              properties:
                                                key:
                                                  type: string
                                                  description: The label or field.
                                                operator:
                                                  type: string
                                                  enum:
                                                    - In
                                                    - NotIn
                                                    - Exists
                                                    - DoesNotExist
                                                    - Gt
                                                    - Lt
                                                  description: How its value is compared.
                                                values:
                                                  description: What it is compared with.
                                                  type: array
                                                  items:
                                                    type: string
                                              required:
                                                - key
                                                - operator
                                      matchLabelKeys:
                                        description: Labels in which they must equal this pod.
                                        type: array
                                        items:
                                          type: string
                                      mismatchLabelKeys:
                                        description: Labels in which they must differ from this pod.
                                        type: array
                                        items:
                                          type: string
                                      namespaces:
                                        description: Their namespaces. The default is the pool's.
                                        type: array
                                        items:
                                          type: string
                                      namespaceSelector:
                                        description: Further namespaces, by their labels.
                                        type: object
                                        properties:
                                          matchLabels:
                                            description: Labels that must be there.
                                            type: object
                                            additionalProperties:
                                              type: string
                                          matchExpressions:
                                            description: Conditions on labels, all of which must hold.
                                            type: array
                                            items:
                                              type: object
                                              properties:
                                                key:
                                                  type: string
                                                  description: The label or field.
                                                operator:
                                                  type: string
                                                  enum:
                                                    - In
                                                    - NotIn
                                                    - Exists
                                                    - DoesNotExist
                                                    - Gt
                                                    - Lt
                                                  description: How its value is compared.
                                                values:
                                                  description: What it is compared with.
                                                  type: array
                                                  items:
                                                    type: string
                                              required:
                                                - key
                                                - operator
                                      topologyKey:
                                        type: string
                                        description: The label of a host whose value names its domain.
                                    required:
                                      - topologyKey
                                    description: The pods that the wish is about.
                                required:
                                  - weight
                                  - podAffinityTerm
                    topologySpreadConstraints:
                      description: As in a pod, in place of the operator's own rule.
                      type: array
                      items:
                        type: object
                        properties:
                          labelSelector:
                            description: The pods that count.
                            type: object
                            properties:
                              matchLabels:
                                description: Labels that must be there.
                                type: object
                                additionalProperties:
                                  type: string
                              matchExpressions:
                                description: Conditions on labels, all of which must hold.
                                type: array
                                items:
                                  type: object
                                  properties:
                                    key:
                                      type: string
                                      description: The label or field.
                                    operator:
                                      type: string
                                      enum:
                                        - In
                                        - NotIn
                                        - Exists
                                        - DoesNotExist
                                        - Gt
                                        - Lt
                                      description: How its value is compared.
                                    values:
                                      description: What it is compared with.
                                      type: array
                                      items:
                                        type: string
                                  required:
                                    - key
                                    - operator
                          matchLabelKeys:
                            description: Labels in which they must equal this pod.
                            type: array
                            items:
                              type: string
                          topologyKey:
                            type: string
                            description: The label of a host whose value names its domain.
                          maxSkew:
                            type: integer
                            minimum: 1
                            maximum: 2147483647
                            description: By how many pods two domains may differ.
                          whenUnsatisfiable:
                            type: string
                            enum:
                              - DoNotSchedule
                              - ScheduleAnyway
                            description: Whether this is a demand or a wish.
                          minDomains:
                            description: How many domains there must be.
                            type: integer
                            minimum: 1
                            maximum: 2147483647
                          nodeAffinityPolicy:
                            description: Whether only hosts that the pod could choose count.
                            type: string
                            enum:
                              - Honor
                              - Ignore
                          nodeTaintsPolicy:
                            description: Whether only hosts whose taints it tolerates count.
                            type: string
                            enum:
                              - Honor
                              - Ignore
                        required:
                          - topologyKey
                          - maxSkew
                          - whenUnsatisfiable
                    priorityClassName:
                      description: The pods' PriorityClass.
                      type: string
                      maxLength: 253
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$')
                          message: must be the name of a Kubernetes object
                    replicas:
                      default: 2
                      description: How many pods serve it.
                      type: integer
                      minimum: 1
                      maximum: 100
                    denySecret:
                      description: A Secret with the deny list under deny. The pods follow its changes.
                      type: string
                      maxLength: 253
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$')
                          message: must be the name of a Kubernetes object
                    tlsSecret:
                      description: A Secret with tls.crt and tls.key. With it the port speaks only TLS.
                      type: string
                      maxLength: 253
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$')
                          message: must be the name of a Kubernetes object
                    cache:
                      description: How much of recently read blocks each pod keeps in memory. The default is 64Mi.
                      type: string
                      maxLength: 16
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[0-9]{1,9}(\.[0-9]{1,3})?[MGTP]i?$') && !quantity(self).isLessThan(quantity('1Mi')) && quantity(self).isLessThan(quantity('8Pi'))
                          message: must be a size such as 100Gi or 2Ti, from 1Mi to below 8Pi
                    requestsPerSecond:
                      description: How many requests a pod takes from one client. The default is 50.
                      type: integer
                      minimum: 1
                      maximum: 1000000
                    bytesPerSecond:
                      description: How fast a pod sends to one client. The default is 32Mi.
                      type: string
                      maxLength: 16
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[0-9]{1,9}(\.[0-9]{1,3})?[MGTP]i?$') && !quantity(self).isLessThan(quantity('1Mi')) && quantity(self).isLessThan(quantity('8Pi'))
                          message: must be a size such as 100Gi or 2Ti, from 1Mi to below 8Pi
                    maxRequests:
                      description: How many requests a pod serves at once. The default is 128.
                      type: integer
                      minimum: 1
                      maximum: 1000000
                    maxRequestsPerClient:
                      description: How many of those may be of one client. The default is 32.
                      type: integer
                      minimum: 1
                      maximum: 1000000
                    trustedProxies:
                      description: How many proxies before the door add to X-Forwarded-For, by which clients are then told apart. The default is 0.
                      type: integer
                      minimum: 0
                      maximum: 8
                tracing:
                  description: Where the nodes send traces of requests.
                  type: object
                  properties:
                    endpoint:
                      type: string
                      maxLength: 256
                      x-kubernetes-validations:
                        - rule: self.matches(r'^https?:\/\/[^\s/?#@]+(\/[^\s?#]*)?$')
                          message: must be an http:// or https:// URL with no query or user
                      description: An OpenTelemetry collector that takes OTLP over HTTP, such as http://collector:4318.
                    samplePercent:
                      default: 100
                      description: The share of requests that are traced.
                      type: number
                      minimum: 0
                      maximum: 100
                  required:
                    - endpoint
                recovery:
                  description: Rebuilds an empty catalog from an old pool's stores, before the nodes start.
                  type: object
                  properties:
                    keySecret:
                      type: string
                      maxLength: 253
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$')
                          message: must be the name of a Kubernetes object
                      description: A Secret with the old pool's recovery key under recoveryKey.
                    acceptGap:
                      default: false
                      description: Whether to go on if a part of the saved log is lost.
                      type: boolean
                  required:
                    - keySecret
                deletionPolicy:
                  default: Retain
                  description: Whether deleting the pool keeps its volumes, fragments and keys, or erases them.
                  type: string
                  enum:
                    - Retain
                    - Delete
                paused:
                  default: false
                  description: While it is true, the operator changes nothing but the status.
                  type: boolean
                image:
                  description: The image of the nodes. The default is the operator's own.
                  type: string
                  maxLength: 512
                  x-kubernetes-validations:
                    - rule: self.matches(r'^\S+$')
                      message: must be an image name, with no spaces
                imagePullPolicy:
                  description: When the images are pulled. The default is the chart's image.pullPolicy.
                  type: string
                  enum:
                    - Always
                    - IfNotPresent
                    - Never
                imagePullSecrets:
                  description: Secrets in the pool's namespace for pulling its images. The default is the chart's imagePullSecrets.
                  maxItems: 16
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        type: string
                        maxLength: 253
                        x-kubernetes-validations:
                          - rule: self.matches(r'^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$')
                            message: must be the name of a Kubernetes object
                        description: The Secret's name.
                    required:
                      - name
                logLevel:
                  default: info
                  description: How much the nodes log.
                  type: string
                  enum:
                    - debug
                    - info
                    - warn
                    - error
              required:
                - nodeGroups
              x-kubernetes-validations:
                - rule: "!has(self.erasure) || self.erasure.data + self.erasure.parity <= self.nodeGroups.map(it, has(it.store) ? it.replicas : 0).sum()"
                  fieldPath: .erasure
                  message: data + parity makes more fragments than the pool has store nodes, and each fragment needs its own node. Raise replicas, or lower data or parity
                - rule: "!has(self.publicDoor) || !self.nodeGroups.exists(it, it.name == 'public')"
                  fieldPath: .publicDoor
                  message: its pods are named POOL-public-0 and so on, as those of the group public are. Rename the group
                - rule: self.?catalog.?etcd.hasValue() == oldSelf.?catalog.?etcd.hasValue() && self.?catalog.?postgres.hasValue() == oldSelf.?catalog.?postgres.hasValue()
                  fieldPath: .catalog
                  message: cannot change its kind. To move the catalog, delete the pool and apply it with recovery
              description: What the pool should be.
            status:
              type: object
              properties:
                observedGeneration:
                  description: The generation of the resource that this status is about.
                  type: integer
                  minimum: -9007199254740991
                  maximum: 9007199254740991
                conditions:
                  description: The state of the resource, one entry for each aspect.
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                  type: array
                  items:
                    type: object
                    properties:
                      type:
                        type: string
                        description: What the condition is about.
                      status:
                        type: string
                        enum:
                          - "True"
                          - "False"
                          - Unknown
                        description: Whether it holds.
                      reason:
                        type: string
                        description: Why, in one word for programs.
                      message:
                        type: string
                        description: Why, in a sentence for people.
                      lastTransitionTime:
                        type: string
                        format: date-time
                        description: When the status last changed.
                      observedGeneration:
                        description: The generation of the resource that the condition is about.
                        type: integer
                        minimum: -9007199254740991
                        maximum: 9007199254740991
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                nodes:
                  description: How many nodes are online, out of how many, such as 5/6.
                  type: string
                coding:
                  description: The coding that a block written now gets. Absent while writes are refused.
                  type: string
                tolerance:
                  description: How many failure domains the pool can lose now, and still serve every block. The catalog counts too.
                  type: integer
                  minimum: -9007199254740991
                  maximum: 9007199254740991
                poolId:
                  description: The id by which its stores know the pool.
                  type: string
                endpoint:
                  description: The URL at which the pool answers S3 inside the cluster.
                  type: string
                replacing:
                  description: The outdated pods that the operator is replacing. Their absence leaves the pool Ready.
                  type: object
                  properties:
                    pods:
                      type: array
                      items:
                        type: string
                      description: Their names.
                    since:
                      type: string
                      description: When the operator deleted them.
                  required:
                    - pods
                    - since
                recovery:
                  description: The recovery that made the pool's catalog, if one did.
                  type: object
                  properties:
                    restoredTo:
                      type: string
                      description: The time up to which it restored. Later changes were lost.
                    hasGap:
                      type: boolean
                      description: Whether the stores knew of later changes, which could not be read.
                  required:
                    - restoredTo
                    - hasGap
                boundGroups:
                  description: The node groups, and etcd, whose claims are all bound. Their storageClassName cannot be changed.
                  maxItems: 33
                  type: array
                  items:
                    type: string
                    maxLength: 19
              description: What the operator last saw.
---
# Generated from operator/resources/ by `npm run crds`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: quorumnodes.sherd.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: sherd.dev
  scope: Namespaced
  names:
    kind: QuorumNode
    plural: quorumnodes
    singular: quorumnode
    shortNames: []
    categories:
      - sherd
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
        - name: Pool
          type: string
          jsonPath: .spec.pool
        - name: Standing
          type: string
          jsonPath: .status.conditions[?(@.type=="Member")].reason
        - name: Proposal
          type: string
          jsonPath: .status.proposal
        - name: Reason
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].reason
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
        - name: Message
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].message
          priority: 1
      schema:
        openAPIV3Schema:
          type: object
          description: A node that stands for one member of a pool's quorum.
          required:
            - spec
          x-kubernetes-validations:
            - rule: self.metadata.name.matches('^[a-z][a-z0-9-]*$')
              message: metadata.name must be lower-case letters, digits and dashes, starting with a letter
            - rule: size(self.metadata.name) + size(self.spec.pool) <= 44
              message: metadata.name and spec.pool must have at most 44 characters together, because the pod's name holds both
            - rule: "!has(oldSelf.status) || !has(oldSelf.status.volumeBound) || (has(self.spec.volume.storageClassName) ? has(oldSelf.spec.volume.storageClassName) && self.spec.volume.storageClassName == oldSelf.spec.volume.storageClassName : !has(oldSelf.spec.volume.storageClassName))"
              fieldPath: .spec.volume
              message: storageClassName cannot be changed once the claim is bound. Apply a new QuorumNode instead
          properties:
            apiVersion:
              type: string
              description: The version of this schema.
            kind:
              type: string
              description: The kind of this resource.
            metadata:
              type: object
            spec:
              type: object
              properties:
                pool:
                  type: string
                  maxLength: 32
                  x-kubernetes-validations:
                    - rule: self.matches(r'^[a-z]([a-z0-9-]*[a-z0-9])?$')
                      message: must be lower-case letters, digits and dashes, starting with a letter and not ending with a dash
                  description: The StoragePool, in the same namespace, that the node joins.
                member:
                  type: object
                  properties:
                    publicKey:
                      type: string
                      maxLength: 256
                      x-kubernetes-validations:
                        - rule: self.matches(r'^0[23][0-9a-f]{64}$')
                          message: must be 66 lower-case hex digits that start with 02 or 03
                      description: The member's compressed secp256k1 public key, in hex.
                  required:
                    - publicKey
                  description: The member for whom the node stands. The private key stays with the member.
                  x-kubernetes-validations:
                    - rule: self == oldSelf
                      message: cannot be changed. Apply a new QuorumNode instead
                votingTypes:
                  default:
                    - DOCUMENT_RECONSTRUCTION
                    - MEMBER_ADDITION
                    - MEMBER_REMOVAL
                  description: The kinds of proposal that the member may vote on.
                  x-kubernetes-list-type: set
                  minItems: 1
                  type: array
                  items:
                    type: string
                    enum:
                      - DOCUMENT_RECONSTRUCTION
                      - MEMBER_ADDITION
                      - MEMBER_REMOVAL
                volume:
                  description: The volume that is set aside for the member's shares.
                  x-kubernetes-validations:
                    - rule: "(has(self.size) ? has(oldSelf.size) && self.size == oldSelf.size : !has(oldSelf.size))"
                      message: size cannot be changed. Apply a new QuorumNode instead
                  default: {}
                  type: object
                  properties:
                    size:
                      default: 1Gi
                      description: The volume's size.
                      type: string
                      maxLength: 16
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[0-9]{1,9}(\.[0-9]{1,3})?[MGTP]i?$') && !quantity(self).isLessThan(quantity('1Mi')) && quantity(self).isLessThan(quantity('8Pi'))
                          message: must be a size such as 100Gi or 2Ti, from 1Mi to below 8Pi
                    storageClassName:
                      description: The StorageClass of the volume. The default is the cluster's default class.
                      type: string
                      maxLength: 253
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$')
                          message: must be the name of a Kubernetes object
                holdsFragments:
                  default: false
                  description: Whether the node also keeps fragments on its volume, as a store does. It then has a store's authority.
                  x-kubernetes-validations:
                    - rule: self == oldSelf
                      message: cannot be changed. Apply a new QuorumNode instead
                  type: boolean
                resources:
                  description: Compute resources of each pod's main container. The default is small requests and no limits.
                  type: object
                  properties:
                    requests:
                      description: What the scheduler sets aside, such as cpu and memory.
                      type: object
                      additionalProperties:
                        x-kubernetes-int-or-string: true
                        pattern: ^[0-9]+(\.[0-9]+)?([mkMGTP]|[KMGTP]i)?$
                    limits:
                      description: The most that the container may use.
                      type: object
                      additionalProperties:
                        x-kubernetes-int-or-string: true
                        pattern: ^[0-9]+(\.[0-9]+)?([mkMGTP]|[KMGTP]i)?$
                nodeSelector:
                  description: Labels that a host must have to run these pods.
                  type: object
                  additionalProperties:
                    type: string
                tolerations:
                  description: Taints that these pods tolerate.
                  type: array
                  items:
                    type: object
                    properties:
                      key:
                        description: The taint's key. Leave it out to match every key.
                        type: string
                      operator:
                        description: Whether the taint's value must be equal, or may be any.
                        type: string
                        enum:
                          - Equal
                          - Exists
                      value:
                        description: The taint's value.
                        type: string
                      effect:
                        description: The taint's effect. Leave it out to match every effect.
                        type: string
                        enum:
                          - NoSchedule
                          - PreferNoSchedule
                          - NoExecute
                      tolerationSeconds:
                        description: How long a pod stays on a host after a NoExecute taint appears.
                        type: integer
                        minimum: -2147483648
                        maximum: 2147483647
                affinity:
                  description: As in a pod.
                  type: object
                  properties:
                    nodeAffinity:
                      description: Which hosts to choose.
                      type: object
                      properties:
                        requiredDuringSchedulingIgnoredDuringExecution:
                          description: What a host must be.
                          type: object
                          properties:
                            nodeSelectorTerms:
                              type: array
                              items:
                                type: object
                                properties:
                                  matchExpressions:
                                    description: Conditions on labels, all of which must hold.
                                    type: array
                                    items:
                                      type: object
                                      properties:
                                        key:
                                          type: string
                                          description: The label or field.
                                        operator:
                                          type: string
                                          enum:
                                            - In
                                            - NotIn
                                            - Exists
                                            - DoesNotExist
                                            - Gt
                                            - Lt
                                          description: How its value is compared.
                                        values:
                                          description: What it is compared with.
                                          type: array
                                          items:
                                            type: string
                                      required:
                                        - key
                                        - operator
                                  matchFields:
                                    description: Conditions on the host's fields.
                                    type: array
                                    items:
                                      type: object
                                      properties:
                                        key:
                                          type: string
                                          description: The label or field.
                                        operator:
                                          type: string
                                          enum:
                                            - In
                                            - NotIn
                                            - Exists
                                            - DoesNotExist
                                            - Gt
                                            - Lt
                                          description: How its value is compared.
                                        values:
                                          description: What it is compared with.
                                          type: array
                                          items:
                                            type: string
                                      required:
                                        - key
                                        - operator
                              description: A host must meet one of these.
                          required:
                            - nodeSelectorTerms
                        preferredDuringSchedulingIgnoredDuringExecution:
                          description: What a host should be.
                          type: array
                          items:
                            type: object
                            properties:
                              weight:
                                type: integer
                                minimum: 1
                                maximum: 100
                                description: How much this wish counts.
                              preference:
                                type: object
                                properties:
                                  matchExpressions:
                                    description: Conditions on labels, all of which must hold.
                                    type: array
                                    items:
                                      type: object
                                      properties:
                                        key:
                                          type: string
                                          description: The label or field.
                                        operator:
                                          type: string
                                          enum:
                                            - In
                                            - NotIn
                                            - Exists
                                            - DoesNotExist
                                            - Gt
                                            - Lt
                                          description: How its value is compared.
                                        values:
                                          description: What it is compared with.
                                          type: array
                                          items:
                                            type: string
                                      required:
                                        - key
                                        - operator
                                  matchFields:
                                    description: Conditions on the host's fields.
                                    type: array
                                    items:
                                      type: object
                                      properties:
                                        key:
                                          type: string
                                          description: The label or field.
                                        operator:
                                          type: string
                                          enum:
                                            - In
                                            - NotIn
                                            - Exists
                                            - DoesNotExist
                                            - Gt
                                            - Lt
                                          description: How its value is compared.
                                        values:
                                          description: What it is compared with.
                                          type: array
                                          items:
                                            type: string
                                      required:
                                        - key
                                        - operator
                                description: The hosts that are wished for.
                            required:
                              - weight
                              - preference
                    podAffinity:
                      description: Which pods to stay near.
                      type: object
                      properties:
                        requiredDuringSchedulingIgnoredDuringExecution:
                          description: Demands.
                          type: array
                          items:
                            type: object
                            properties:
                              labelSelector:
                                description: The pods that count.
                                type: object
                                properties:
                                  matchLabels:
                                    description: Labels that must be there.
                                    type: object
                                    additionalProperties:
                                      type: string
                                  matchExpressions:
                                    description: Conditions on labels, all of which must hold.
                                    type: array
                                    items:
                                      type: object
                                      properties:
                                        key:
                                          type: string
                                          description: The label or field.
                                        operator:
                                          type: string
                                          enum:
                                            - In
                                            - NotIn
                                            - Exists
                                            - DoesNotExist
                                            - Gt
                                            - Lt
                                          description: How its value is compared.
                                        values:
                                          description: What it is compared with.
                                          type: array
                                          items:
                                            type: string
                                      required:
                                        - key
                                        - operator
                              matchLabelKeys:
                                description: Labels in which they must equal this pod.
                                type: array
                                items:
                                  type: string
                              mismatchLabelKeys:
                                description: Labels in which they must differ from this pod.
                                type: array
                                items:
                                  type: string
                              namespaces:
                                description: Their namespaces. The default is the pool's.
                                type: array
                                items:
                                  type: string
                              namespaceSelector:
                                description: Further namespaces, by their labels.
                                type: object
                                properties:
                                  matchLabels:
                                    description: Labels that must be there.
                                    type: object
                                    additionalProperties:
                                      type: string
                                  matchExpressions:
                                    description: Conditions on labels, all of which must hold.
                                    type: array
                                    items:
                                      type: object
                                      properties:
                                        key:
                                          type: string
                                          description: The label or field.
                                        operator:
                                          type: string
                                          enum:
                                            - In
                                            - NotIn
                                            - Exists
                                            - DoesNotExist
                                            - Gt
                                            - Lt
                                          description: How its value is compared.
                                        values:
                                          description: What it is compared with.
                                          type: array
                                          items:
                                            type: string
                                      required:
                                        - key
                                        - operator
                              topologyKey:
                                type: string
                                description: The label of a host whose value names its domain.
                            required:
                              - topologyKey
                        preferredDuringSchedulingIgnoredDuringExecution:
                          description: Wishes.
                          type: array
                          items:
                            type: object
                            properties:
                              weight:
                                type: integer
                                minimum: 1
                                maximum: 100
                                description: How much this wish counts.
                              podAffinityTerm:
                                type: object
                                properties:
                                  labelSelector:
                                    description: The pods that count.
                                    type: object
                                    properties:
                                      matchLabels:
                                        description: Labels that must be there.
                                        type: object
                                        additionalProperties:
                                          type: string
                                      matchExpressions:
                                        description: Conditions on labels, all of which must hold.
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                              description: The label or field.
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                                - Gt
                                                - Lt
                                              description: How its value is compared.
                                            values:
                                              description: What it is compared with.
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                  matchLabelKeys:
                                    description: Labels in which they must equal this pod.
                                    type: array
                                    items:
                                      type: string
                                  mismatchLabelKeys:
                                    description: Labels in which they must differ from this pod.
                                    type: array
                                    items:
                                      type: string
                                  namespaces:
                                    description: Their namespaces. The default is the pool's.
                                    type: array
                                    items:
                                      type: string
                                  namespaceSelector:
                                    description: Further namespaces, by their labels.
                                    type: object
                                    properties:
                                      matchLabels:
                                        description: Labels that must be there.
                                        type: object
                                        additionalProperties:
                                          type: string
                                      matchExpressions:
                                        description: Conditions on labels, all of which must hold.
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                              description: The label or field.
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                                - Gt
                                                - Lt
                                              description: How its value is compared.
                                            values:
                                              description: What it is compared with.
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                  topologyKey:
                                    type: string
                                    description: The label of a host whose value names its domain.
                                required:
                                  - topologyKey
                                description: The pods that the wish is about.
                            required:
                              - weight
                              - podAffinityTerm
                    podAntiAffinity:
                      description: Which pods to keep away from, in place of the operator's own rule.
                      type: object
                      properties:
                        requiredDuringSchedulingIgnoredDuringExecution:
                          description: Demands.
                          type: array
                          items:
                            type: object
                            properties:
                              labelSelector:
                                description: The pods that count.
                                type: object
                                properties:
                                  matchLabels:
                                    description: Labels that must be there.
                                    type: object
                                    additionalProperties:
                                      type: string
                                  matchExpressions:
                                    description: Conditions on labels, all of which must hold.
                                    type: array
                                    items:
                                      type: object
                                      properties:
                                        key:
                                          type: string
                                          description: The label or field.
                                        operator:
                                          type: string
                                          enum:
                                            - In
                                            - NotIn
                                            - Exists
                                            - DoesNotExist
                                            - Gt
                                            - Lt
                                          description: How its value is compared.
                                        values:
                                          description: What it is compared with.
                                          type: array
                                          items:
                                            type: string
                                      required:
                                        - key
                                        - operator
                              matchLabelKeys:
                                description: Labels in which they must equal this pod.
                                type: array
                                items:
                                  type: string
                              mismatchLabelKeys:
                                description: Labels in which they must differ from this pod.
                                type: array
                                items:
                                  type: string
                              namespaces:
                                description: Their namespaces. The default is the pool's.
                                type: array
                                items:
                                  type: string
                              namespaceSelector:
                                description: Further namespaces, by their labels.
                                type: object
                                properties:
                                  matchLabels:
                                    description: Labels that must be there.
                                    type: object
                                    additionalProperties:
                                      type: string
                                  matchExpressions:
                                    description: Conditions on labels, all of which must hold.
                                    type: array
                                    items:
                                      type: object
                                      properties:
                                        key:
                                          type: string
                                          description: The label or field.
                                        operator:
                                          type: string
                                          enum:
                                            - In
                                            - NotIn
                                            - Exists
                                            - DoesNotExist
                                            - Gt
                                            - Lt
                                          description: How its value is compared.
                                        values:
                                          description: What it is compared with.
                                          type: array
                                          items:
                                            type: string
                                      required:
                                        - key
                                        - operator
                              topologyKey:
                                type: string
                                description: The label of a host whose value names its domain.
                            required:
                              - topologyKey
                        preferredDuringSchedulingIgnoredDuringExecution:
                          description: Wishes.
                          type: array
                          items:
                            type: object
                            properties:
                              weight:
                                type: integer
                                minimum: 1
                                maximum: 100
                                description: How much this wish counts.
                              podAffinityTerm:
                                type: object
                                properties:
                                  labelSelector:
                                    description: The pods that count.
                                    type: object
                                    properties:
                                      matchLabels:
                                        description: Labels that must be there.
                                        type: object
                                        additionalProperties:
                                          type: string
                                      matchExpressions:
                                        description: Conditions on labels, all of which must hold.
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                              description: The label or field.
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                                - Gt
                                                - Lt
                                              description: How its value is compared.
                                            values:
                                              description: What it is compared with.
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                  matchLabelKeys:
                                    description: Labels in which they must equal this pod.
                                    type: array
                                    items:
                                      type: string
                                  mismatchLabelKeys:
                                    description: Labels in which they must differ from this pod.
                                    type: array
                                    items:
                                      type: string
                                  namespaces:
                                    description: Their namespaces. The default is the pool's.
                                    type: array
                                    items:
                                      type: string
                                  namespaceSelector:
                                    description: Further namespaces, by their labels.
                                    type: object
                                    properties:
                                      matchLabels:
                                        description: Labels that must be there.
                                        type: object
                                        additionalProperties:
                                          type: string
                                      matchExpressions:
                                        description: Conditions on labels, all of which must hold.
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                              description: The label or field.
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                                - Gt
                                                - Lt
                                              description: How its value is compared.
                                            values:
                                              description: What it is compared with.
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                  topologyKey:
                                    type: string
                                    description: The label of a host whose value names its domain.
                                required:
                                  - topologyKey
                                description: The pods that the wish is about.
                            required:
                              - weight
                              - podAffinityTerm
                topologySpreadConstraints:
                  description: As in a pod, in place of the operator's own rule.
                  type: array
                  items:
                    type: object
                    properties:
                      labelSelector:
                        description: The pods that count.
                        type: object
                        properties:
                          matchLabels:
                            description: Labels that must be there.
                            type: object
                            additionalProperties:
                              type: string
                          matchExpressions:
                            description: Conditions on labels, all of which must hold.
                            type: array
                            items:
                              type: object
                              properties:
                                key:
                                  type: string
                                  description: The label or field.
                                operator:
                                  type: string
                                  enum:
                                    - In
                                    - NotIn
                                    - Exists
                                    - DoesNotExist
                                    - Gt
                                    - Lt
                                  description: How its value is compared.
                                values:
                                  description: What it is compared with.
                                  type: array
                                  items:
                                    type: string
                              required:
                                - key
                                - operator
                      matchLabelKeys:
                        description: Labels in which they must equal this pod.
                        type: array
                        items:
                          type: string
                      topologyKey:
                        type: string
                        description: The label of a host whose value names its domain.
                      maxSkew:
                        type: integer
                        minimum: 1
                        maximum: 2147483647
                        description: By how many pods two domains may differ.
                      whenUnsatisfiable:
                        type: string
                        enum:
                          - DoNotSchedule
                          - ScheduleAnyway
                        description: Whether this is a demand or a wish.
                      minDomains:
                        description: How many domains there must be.
                        type: integer
                        minimum: 1
                        maximum: 2147483647
                      nodeAffinityPolicy:
                        description: Whether only hosts that the pod could choose count.
                        type: string
                        enum:
                          - Honor
                          - Ignore
                      nodeTaintsPolicy:
                        description: Whether only hosts whose taints it tolerates count.
                        type: string
                        enum:
                          - Honor
                          - Ignore
                    required:
                      - topologyKey
                      - maxSkew
                      - whenUnsatisfiable
                priorityClassName:
                  description: The pods' PriorityClass.
                  type: string
                  maxLength: 253
                  x-kubernetes-validations:
                    - rule: self.matches(r'^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$')
                      message: must be the name of a Kubernetes object
              required:
                - pool
                - member
              x-kubernetes-validations:
                - rule: "(has(self.pool) ? has(oldSelf.pool) && self.pool == oldSelf.pool : !has(oldSelf.pool))"
                  fieldPath: .pool
                  message: cannot be changed. Apply a new QuorumNode instead
              description: What the node should be.
            status:
              type: object
              properties:
                observedGeneration:
                  description: The generation of the resource that this status is about.
                  type: integer
                  minimum: -9007199254740991
                  maximum: 9007199254740991
                conditions:
                  description: The state of the resource, one entry for each aspect.
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                  type: array
                  items:
                    type: object
                    properties:
                      type:
                        type: string
                        description: What the condition is about.
                      status:
                        type: string
                        enum:
                          - "True"
                          - "False"
                          - Unknown
                        description: Whether it holds.
                      reason:
                        type: string
                        description: Why, in one word for programs.
                      message:
                        type: string
                        description: Why, in a sentence for people.
                      lastTransitionTime:
                        type: string
                        format: date-time
                        description: When the status last changed.
                      observedGeneration:
                        description: The generation of the resource that the condition is about.
                        type: integer
                        minimum: -9007199254740991
                        maximum: 9007199254740991
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                node:
                  description: The node's name in its pool, which is also its pod's.
                  type: string
                proposal:
                  description: The open proposal about this member.
                  type: string
                volumeBound:
                  description: Set once its claim is bound. Its storageClassName then cannot be changed.
                  type: boolean
              description: What the operator last saw.
{{- end }}
