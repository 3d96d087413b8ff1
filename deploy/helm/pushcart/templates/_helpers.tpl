{{- define "pushcart.fullname" -}}
{{- $name := contains .Chart.Name .Release.Name | ternary .Release.Name (printf "%s-%s" .Release.Name .Chart.Name) -}}
{{- $name | trunc 63 | trimSuffix "-" -}}
{{- end -}}

{{- define "pushcart.selectorLabels" -}}
app.kubernetes.io/name: {{ .Chart.Name }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "pushcart.labels" -}}
{{ include "pushcart.selectorLabels" . }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- end -}}

{{- define "pushcart.metadata" -}}
name: {{ include "pushcart.fullname" . }}
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "pushcart.labels" . | nindent 2 }}
{{- end -}}

{{- define "pushcart.image" -}}
{{- $help := "is required: no image is published, so build the Dockerfile and push it to a registry of yours" -}}
{{- required (print "image.repository " $help) .Values.image.repository }}:
{{- required (print "image.tag " $help) .Values.image.tag -}}
{{- end -}}

{{- define "pushcart.scheme" -}}
{{- if .Values.tls.existingSecret }}https{{ else }}http{{ end -}}
{{- end -}}

{{/* The name of the Secret that holds a setting. Takes the root and the setting's name. */}}
{{- define "pushcart.secretOf" -}}
{{- $values := (first .).Values -}}
{{- $name := (get $values.secretSettings (last .)).secret | default $values.existingSecret -}}
{{- required (printf "existingSecret is required: name the Secret that holds %s" (last .)) $name -}}
{{- end -}}

{{/* A timeout such as 1m30s in seconds, rounded up. Takes the value's name and the value. */}}
{{- define "pushcart.timeoutSeconds" -}}
{{- $units := dict "m" 60000 "s" 1000 "ms" 1 -}}
{{- $millis := 0 -}}
{{- range regexFindAll "[0-9]+[a-z]+" (last . | default "") -1 -}}
  {{- $millis = mul (regexFind "[0-9]+" . | atoi) (regexFind "[a-z]+" . | get $units) | add $millis -}}
{{- end -}}
{{- if gt $millis 300000 }}{{ fail (printf "%s is above 5m, the longest that Pushcart allows" (first .)) }}{{ end -}}
{{- div (add $millis 999) 1000 -}}
{{- end -}}

{{/* The pause counts against the grace period. The 20 seconds are for recording the last attempts. */}}
{{- define "pushcart.graceSeconds" -}}
{{- $shutdown := .Values.shutdown -}}
{{- $default := include "pushcart.timeoutSeconds" (list "config.delivery.timeout" .Values.config.delivery.timeout) -}}
{{- $own := include "pushcart.timeoutSeconds" (list "shutdown.longestEndpointTimeout" $shutdown.longestEndpointTimeout) -}}
{{- add $shutdown.pauseSeconds (max $default $own) 20 -}}
{{- end -}}
