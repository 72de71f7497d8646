apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "sherd.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "sherd.labels" . | nindent 4 }}
spec:
  replicas: {{ .Values.replicas }}
  selector:
    matchLabels: {{- include "sherd.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- include "sherd.labels" . | nindent 8 }}
    spec:
      serviceAccountName: {{ include "sherd.name" . }}
      enableServiceLinks: false
      imagePullSecrets: {{ toJson .Values.imagePullSecrets }}
      nodeSelector: {{ toJson .Values.nodeSelector }}
      tolerations: {{ toJson .Values.tolerations }}
      affinity: {{ toJson .Values.affinity }}
      priorityClassName: {{ .Values.priorityClassName | quote }}
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: operator
          image: {{ include "sherd.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy | quote }}
          args:
            - operator
            - {{ print "--node-image=" (include "sherd.image" .) | quote }}
            - {{ print "--etcd-image=" .Values.etcd.image | quote }}
            - {{ print "--image-pull-policy=" .Values.image.pullPolicy | quote }}
            - {{ print "--log-level=" .Values.logLevel | quote }}
            - {{ print "--operator-namespace=" .Release.Namespace | quote }}
            - --probes=0.0.0.0:9003
            {{- with .Values.watchNamespace }}
            - {{ print "--namespace=" . | quote }}
            {{- end }}
            {{- range .Values.imagePullSecrets }}
            - {{ print "--image-pull-secret=" .name | quote }}
            {{- end }}
          ports:
            - { name: probes, containerPort: 9003 }
          startupProbe: { httpGet: { path: /livez, port: probes }, periodSeconds: 2, timeoutSeconds: 5, failureThreshold: 90 }
          livenessProbe: { httpGet: { path: /livez, port: probes }, timeoutSeconds: 5, failureThreshold: 6 }
          readinessProbe: { httpGet: { path: /readyz, port: probes }, timeoutSeconds: 5 }
          resources: {{ toJson .Values.resources }}
          terminationMessagePolicy: FallbackToLogsOnError
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
