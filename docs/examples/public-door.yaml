# Serves read links to anyone, behind one proxy, such as an Ingress that leads to the Service media-public on port 8080.
apiVersion: sherd.dev/v1alpha1
kind: StoragePool
metadata:
  name: media
spec:
  nodeGroups:
    - name: disk
      replicas: 6
      store: { disk: { size: 10Gi } }
  accessKeys:
    - { name: publisher, quota: 20Gi }
  publicDoor:
    replicas: 2
    trustedProxies: 1
