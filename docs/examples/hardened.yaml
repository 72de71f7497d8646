# S3 over TLS alone, for two namespaces, on a PostgreSQL of yours, with the nodes pinned to arm64 hosts.
apiVersion: sherd.dev/v1alpha1
kind: StoragePool
metadata:
  name: records
spec:
  nodeGroups:
    - name: local
      replicas: 6
      nodeSelector: { kubernetes.io/arch: arm64 }
      store:
        disk: { size: 500Gi }
  catalog:
    postgres:
      url: postgres://sherd@postgres.databases.svc/sherd
      passwordSecret: postgres-password
      tlsSecret: postgres-tls
  tls:
    door: { required: true }
  networkPolicy:
    clientNamespaces: [billing, reports]
