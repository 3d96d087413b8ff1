{{- if .Values.podDisruptionBudget.enabled }}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "pushcart.metadata" . | nindent 2 }}
spec:
  # Unlike minAvailable, this lets a single replica's node be drained.
  maxUnavailable: {{ .Values.podDisruptionBudget.maxUnavailable }}
  # Without the database no pod is ready, which would otherwise block every drain.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "pushcart.selectorLabels" . | nindent 6 }}
{{- end }}
