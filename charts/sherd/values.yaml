# The image of the operator, and of the nodes of every pool that names none. Build it from the Dockerfile.
image:
  repository: sherd
  # The default is the chart's appVersion.
  tag: ''
  pullPolicy: IfNotPresent

etcd:
  # For every pool that names none. It must be etcd 3.6 or later.
  image: gcr.io/etcd-development/etcd:v3.7.4

# Entries such as {name: registry}, for the operator and for every pool that names none.
# A Secret of each name must exist in the operator's namespace and in each pool's.
imagePullSecrets: []

crds:
  # Set to false to apply the files in crds/ yourself. Uninstalling never removes them.
  install: true

# The only namespace whose pools the operator runs. It then gets no right outside that one and its own.
watchNamespace: ''

monitoring:
  # These two need the Prometheus Operator's CRDs.
  podMonitor: false
  alerts: false
  # A ConfigMap that Grafana's sidecar finds by the label grafana_dashboard.
  dashboard: false
  # For all three, such as those by which Prometheus selects them.
  labels: {}

# These are for the operator's own pods, of which one leads.
replicas: 1
priorityClassName: ''
affinity: {}
logLevel: info
resources:
  requests: { cpu: 50m, memory: 192Mi }
nodeSelector: {}
tolerations: []
