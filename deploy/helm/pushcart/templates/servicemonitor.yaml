{{- if .Values.serviceMonitor.enabled }}
{{- $monitor := .Values.serviceMonitor }}
{{- $scheme := include "pushcart.scheme" . }}
{{- $username := dict "name" (printf "%s-metrics" (include "pushcart.fullname" .)) "key" "username" }}
{{- $hidden := get .Values.secretSettings "admin.username" }}
{{- if $hidden }}
{{- $username = dict "name" (include "pushcart.secretOf" (list $ "admin.username")) "key" $hidden.key }}
{{- else if not $monitor.keySecret }}
# The operator takes even the user's name only from a Secret.
apiVersion: v1
kind: Secret
metadata:
  name: {{ $username.name }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "pushcart.labels" . | nindent 4 }}
data:
  username: {{ dig "admin" "username" "admin" .Values.config | b64enc | quote }}
{{- end }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "pushcart.metadata" . | nindent 2 }}
    {{- with $monitor.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  # Makes the job "pushcart", as config/alerts.yml expects.
  jobLabel: app.kubernetes.io/name
  selector:
    matchLabels:
      {{- include "pushcart.selectorLabels" . | nindent 6 }}
  endpoints:
    - port: {{ $scheme }}
      scheme: {{ $scheme }}
      path: /metrics
      interval: {{ $monitor.interval }}
      {{- with $monitor.keySecret }}
      authorization:
        credentials:
          name: {{ . | quote }}
          key: token
      {{- else }}
      basicAuth:
        username:
          {{- toYaml $username | nindent 10 }}
        password:
          name: {{ include "pushcart.secretOf" (list . "admin.password") | quote }}
          key: {{ (get .Values.secretSettings "admin.password").key | quote }}
      {{- end }}
      {{- if .Values.tls.existingSecret }}
      {{- if not $monitor.tlsConfig }}
      {{- fail "serviceMonitor.tlsConfig is required with tls.existingSecret: Prometheus connects by address, so give at least serverName" }}
      {{- end }}
      tlsConfig:
        {{- toYaml $monitor.tlsConfig | nindent 8 }}
      {{- end }}
{{- end }}
