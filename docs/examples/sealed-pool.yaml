# A pool whose master key is in no Secret. It waits for three QuorumNodes, such as those in quorum-nodes.yaml.
apiVersion: sherd.dev/v1alpha1
kind: StoragePool
metadata:
  name: vault
spec:
  keyCustody: quorum
  quorum: { threshold: '67%', founders: 3 }
  nodeGroups:
    - name: local
      replicas: 3
      store:
        disk: { size: 10Gi }
