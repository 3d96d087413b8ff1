{{/* Helm reads every number as a float, which toToml would write as 6144.0. Changes its argument. */}}
{{- define "pushcart.restoreIntegers" -}}
{{- range $key, $value := . -}}
  {{- if or (kindIs "map" $value) (kindIs "slice" $value) -}}
    {{- include "pushcart.restoreIntegers" $value -}}
  {{- else if and (kindIs "map" $) (kindIs "float64" $value) (eq $value (floor $value)) -}}
    {{- $_ := set $ $key (int64 $value) -}}
  {{- end -}}
{{- end -}}
{{- end -}}

{{- define "pushcart.toml" -}}
{{- $config := deepCopy .Values.config -}}
{{- include "pushcart.restoreIntegers" $config -}}
{{- if .Values.tls.existingSecret -}}
  {{- $_ := set $config "tls" (dict "cert_file" "/etc/pushcart/tls/tls.crt" "key_file" "/etc/pushcart/tls/tls.key") -}}
{{- end -}}
{{- toToml $config -}}
{{- end -}}

{{/* Refuses what would put a secret in plain sight, or change a setting without the probes and grace period knowing. */}}
{{- define "pushcart.checkSettings" -}}
{{- if hasKey .Values.config "tls" -}}
  {{- fail "config.tls is set by the chart: give tls.existingSecret instead" -}}
{{- end -}}
{{- range $setting, $_ := .Values.secretSettings -}}
  {{- if or (has $setting (list "listen" "delivery.timeout" "log.format")) (hasPrefix "tls." $setting) -}}
    {{- fail (printf "secretSettings cannot hold %s, which the chart must know" $setting) -}}
  {{- end -}}
  {{- $value := $.Values.config -}}
  {{- range splitList "." $setting -}}
    {{- if kindIs "map" $value }}{{ $value = get $value . -}}
    {{- else if and (kindIs "slice" $value) (lt (atoi .) (len $value)) }}{{ $value = index $value (atoi .) -}}
    {{- else }}{{ $value = "" }}{{ end -}}
  {{- end -}}
  {{- if $value }}{{ fail (printf "config.%s is also in secretSettings: keep it in the Secret alone" $setting) }}{{ end -}}
{{- end -}}
{{- if regexMatch `://[^/@:\s]*:[^/@\s]+@|(?i:password|secret)"? ?=` (include "pushcart.toml" .) -}}
  {{- fail "config holds a password, and goes into a ConfigMap: move that setting to secretSettings" -}}
{{- end -}}
{{- range .Values.extraEnv -}}
  {{- if hasPrefix "PUSHCART_" .name -}}
    {{- fail (printf "extraEnv cannot hold %s: give settings in config or secretSettings" .name) -}}
  {{- end -}}
{{- end -}}
{{- end -}}
