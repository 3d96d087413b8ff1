{{- include "pushcart.checkSettings" . -}}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "pushcart.metadata" . | nindent 2 }}
data:
  pushcart.toml: |
    {{- include "pushcart.toml" . | trim | nindent 4 }}
