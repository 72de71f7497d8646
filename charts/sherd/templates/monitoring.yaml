{{- define "sherd.monitoring" -}}
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "sherd.labels" . | nindent 2 }}
  {{- range $key, $value := .Values.monitoring.labels }}
  {{ $key | quote }}: {{ $value | quote }}
  {{- end }}
{{- end }}
{{- if .Values.monitoring.podMonitor }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ include "sherd.name" . }}
  {{- include "sherd.monitoring" . | nindent 2 }}
spec:
  selector:
    matchLabels: {{- include "sherd.selector" . | nindent 6 }}
  podMetricsEndpoints:
    - port: probes
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ .Release.Name }}-pools
  {{- include "sherd.monitoring" . | nindent 2 }}
spec:
  namespaceSelector: {{ if .Values.watchNamespace }}{ matchNames: [{{ .Values.watchNamespace | quote }}] }{{ else }}{ any: true }{{ end }}
  selector:
    matchLabels:
      app.kubernetes.io/managed-by: sherd-operator
  # The nodes' port, and etcd's.
  podMetricsEndpoints:
    {{- range list "probes" "metrics" }}
    - port: {{ . }}
      relabelings:
        - { sourceLabels: [__meta_kubernetes_pod_label_sherd_dev_pool], targetLabel: pool }
    {{- end }}
{{- end }}
{{- if .Values.monitoring.alerts }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ .Release.Name }}-alerts
  {{- include "sherd.monitoring" . | nindent 2 }}
spec: {{- .Files.Get "files/alerts.yaml" | nindent 2 }}
{{- end }}
{{- if .Values.monitoring.dashboard }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ .Release.Name }}-dashboard
  {{- include "sherd.monitoring" . | nindent 2 }}
    grafana_dashboard: "1"
data:
  sherd.json: {{ .Files.Get "files/dashboard.json" | quote }}
{{- end }}
