# Two buckets, and a key for each application. Their credentials appear in the Secrets shop-key-NAME.
apiVersion: sherd.dev/v1alpha1
kind: StoragePool
metadata:
  name: shop
spec:
  nodeGroups:
    - name: local
      replicas: 3
      store:
        disk: { size: 100Gi }
  buckets:
    - { name: photos, quota: 50Gi }
    - { name: backups, versioning: true }
  accessKeys:
    - name: web
      grants:
        - { bucket: photos, allow: [read] }
        - { bucket: photos, prefix: uploads/, allow: [write] }
    - name: backup
      grants:
        - { bucket: backups, allow: [read, write] }
