{{- $scheme := include "pushcart.scheme" . -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "pushcart.metadata" . | nindent 2 }}
spec:
  replicas: {{ .Values.replicaCount }}
  strategy:
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  selector:
    matchLabels:
      {{- include "pushcart.selectorLabels" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "pushcart.labels" . | nindent 8 }}
        {{- with .Values.podLabels }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      annotations:
        # Settings are read once, so a change must replace the pods.
        checksum/config: {{ include "pushcart.toml" . | sha256sum | quote }}
        {{- with .Values.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      terminationGracePeriodSeconds: {{ include "pushcart.graceSeconds" . }}
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        {{- toYaml .Values.podSecurityContext | nindent 8 }}
      {{- range list "serviceAccountName" "imagePullSecrets" "nodeSelector" "tolerations" "affinity" "topologySpreadConstraints" }}
      {{- if get $.Values . }}
      {{- pick $.Values . | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      {{- if not .Values.topologySpreadConstraints }}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          matchLabelKeys: [pod-template-hash]
          labelSelector:
            matchLabels:
              {{- include "pushcart.selectorLabels" . | nindent 14 }}
      {{- end }}
      containers:
        - name: pushcart
          image: {{ include "pushcart.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          env:
            - name: PUSHCART_CONFIG
              value: /etc/pushcart/config/pushcart.toml
            # The image sets these two, which would override the file.
            - name: PUSHCART_LISTEN
              value: {{ .Values.config.listen | quote }}
            - name: PUSHCART_LOG__FORMAT
              value: {{ .Values.config.log.format }}
            {{- if and (dig "admin" "username" "" .Values.config) (not (get .Values.secretSettings "admin.username")) }}
            # For the command line, which reads no settings file.
            - name: PUSHCART_ADMIN__USERNAME
              value: {{ .Values.config.admin.username | quote }}
            {{- end }}
            {{- range $setting, $_ := .Values.secretSettings }}
            - name: PUSHCART_{{ replace "." "__" $setting | upper }}_FILE
              value: /etc/pushcart/secrets/{{ $setting }}
            {{- end }}
            {{- with .Values.extraEnv }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          ports:
            - name: {{ $scheme }}
              containerPort: {{ splitList ":" .Values.config.listen | last }}
          # No request is answered until the database is migrated.
          startupProbe:
            httpGet: { path: /healthz, port: {{ $scheme }}, scheme: {{ upper $scheme }} }
            periodSeconds: 2
            timeoutSeconds: 1
            failureThreshold: {{ div (add1 .Values.startupTimeoutSeconds) 2 }}
          readinessProbe:
            httpGet: { path: /readyz, port: {{ $scheme }}, scheme: {{ upper $scheme }} }
            periodSeconds: 5
            timeoutSeconds: 4
            failureThreshold: 2
          # Not /readyz: a restart does not bring the database back, and drops the attempts that wait to be recorded.
          livenessProbe:
            httpGet: { path: /healthz, port: {{ $scheme }}, scheme: {{ upper $scheme }} }
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          lifecycle:
            preStop:
              exec:
                command: [sleep, {{ int .Values.shutdown.pauseSeconds | quote }}]
          securityContext:
            {{- toYaml .Values.securityContext | nindent 12 }}
          resources:
            {{- toYaml .Values.resources | nindent 12 }}
          volumeMounts:
            - { name: config, mountPath: /etc/pushcart/config, readOnly: true }
            - { name: secrets, mountPath: /etc/pushcart/secrets, readOnly: true }
            {{- if .Values.tls.existingSecret }}
            # With a subPath, renewed certificates would not arrive.
            - { name: tls, mountPath: /etc/pushcart/tls, readOnly: true }
            {{- end }}
            {{- with .Values.extraVolumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
      volumes:
        - name: config
          configMap:
            name: {{ include "pushcart.fullname" . }}
        - name: secrets
          projected:
            defaultMode: 0440
            sources:
              {{- range $setting, $source := .Values.secretSettings }}
              - secret:
                  name: {{ include "pushcart.secretOf" (list $ $setting) | quote }}
                  items:
                    - { key: {{ quote $source.key }}, path: {{ quote $setting }} }
              {{- end }}
        {{- with .Values.tls.existingSecret }}
        - name: tls
          secret:
            secretName: {{ quote . }}
            defaultMode: 0440
        {{- end }}
        {{- with .Values.extraVolumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
