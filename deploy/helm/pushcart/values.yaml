# docs/kubernetes.md explains these. Only `image` and `existingSecret` are required.

# No image is published. Build the Dockerfile, and push it to a registry of yours.
image:
  repository: ""
  tag: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

replicaCount: 2

# A Secret that you have made, in the release's namespace.
existingSecret: ""

# Settings that are read from files: the `key` of each in existingSecret, or in the Secret that `secret` names.
secretSettings:
  database_url: { key: database-url }
  admin.password: { key: admin-password }
  encryption_keys: { key: encryption-keys }
  # sources.0.url: { key: url, secret: killbill-reader }

# All other settings, as in config/pushcart.toml. They go into a ConfigMap, so give no secret here.
config:
  # "[::]:8081" in an IPv6 cluster.
  listen: 0.0.0.0:8081
  delivery:
    timeout: 15s
  log:
    format: json
  # console:
  #   embed_origins: [https://app.example.com]
  #   # Mount a logo_file with extraVolumes and extraVolumeMounts.
  #   brand: { name: Acme, color: "#0a7d55" }

shutdown:
  # How long a pod goes on serving before its SIGTERM, while the Service stops routing to it.
  pauseSeconds: 10
  # Set this if endpoints have timeouts of their own above config.delivery.timeout. 5m covers any.
  longestEndpointTimeout: ""

# How long a new pod may take to start. A migration may wait an hour for a lock, and then has to run.
startupTimeoutSeconds: 7200

tls:
  # A Secret with tls.crt and tls.key. With it, the pods speak HTTPS.
  existingSecret: ""

service:
  type: ClusterIP
  port: 8081
  annotations: {}

ingress:
  enabled: false
  className: ""
  annotations: {}
  host: ""
  # The controller must strip any other path than /, and config.public_url must end in it.
  path: /
  pathType: Prefix
  # The Secret with the controller's certificate for the host.
  tlsSecret: ""

# For the Prometheus Operator.
serviceMonitor:
  enabled: false
  labels: {}
  interval: 30s
  # A Secret whose `token` is a server key of scope metrics. Without it, Prometheus signs in as the admin.
  keySecret: ""
  # With tls.existingSecret: how Prometheus checks the certificate, such as `serverName` and `ca`.
  tlsConfig: {}

podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

resources:
  requests:
    cpu: 250m
    memory: 256Mi

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  # Lets the server read the mounted secrets.
  fsGroup: 10001
  seccompProfile:
    type: RuntimeDefault

securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]

serviceAccountName: ""
podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
affinity: {}
# Empty spreads the pods over nodes where that is possible.
topologySpreadConstraints: []

# Variables other than Pushcart's own, and more files, such as the database's CA.
extraEnv: []
extraVolumes: []
extraVolumeMounts: []
