# Generated from operator/resources/ by `npm run crds`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: quorumnodes.sherd.dev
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
