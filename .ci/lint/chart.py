"""Lints and renders the Helm chart, and checks the objects against Kubernetes' schemas and the chart's promises."""

import base64
import json
import subprocess
import unittest
from pathlib import Path
from typing import Any

import kubernetes_validate
import tomli
import yaml

CHART = Path(__file__).parents[2] / "deploy/helm/pushcart"
# The oldest that the chart allows, and the newest that kubernetes-validate knows.
KUBERNETES_VERSIONS = ["1.27", "1.37"]

Values = dict[str, Any]

REQUIRED: Values = {"image": {"repository": "registry.example/pushcart", "tag": "1"}, "existingSecret": "main"}
EVERYTHING: Values = {
    "config": {
        "listen": "[::]:8443",
        "admin": {"username": "operator"},
        "delivery": {"max_in_flight": 1_000_000, "allow_networks": ["10.1.0.0/16"], "retry_schedule": ""},
        "log": {"format": "text"},
        "plugins": {"max_failure_retry": 0},
        "sources": [{"name": "1.0", "kind": "rabbitmq", "queue": "webhooks", "prefetch": 500}],
    },
    "secretSettings": {"sources.0.url": {"secret": "broker", "key": "uri"}},
    "tls": {"existingSecret": "certificate"},
    "service": {"type": "LoadBalancer", "port": 443, "annotations": {"a": "b"}},
    "ingress": {"enabled": True, "host": "a.example", "className": "c", "tlsSecret": "t", "annotations": {"a": "b"}},
    "serviceMonitor": {"enabled": True, "labels": {"release": "prometheus"}, "tlsConfig": {"serverName": "a.example"}},
    "podDisruptionBudget": {"maxUnavailable": "25%"},
    "imagePullSecrets": [{"name": "registry"}],
    "serviceAccountName": "pushcart",
    "podAnnotations": {"a": "b"},
    "podLabels": {"a": "b"},
    "nodeSelector": {"a": "b"},
    "tolerations": [{"key": "a", "operator": "Exists"}],
    "affinity": {"podAntiAffinity": {"requiredDuringSchedulingIgnoredDuringExecution": [{"topologyKey": "rack"}]}},
    "topologySpreadConstraints": [{"topologyKey": "zone", "maxSkew": 1, "whenUnsatisfiable": "DoNotSchedule"}],
    "extraEnv": [{"name": "PGSSLROOTCERT", "value": "/etc/database/ca.crt"}],
    "extraVolumes": [{"name": "ca", "configMap": {"name": "ca"}}],
    "extraVolumeMounts": [{"name": "ca", "mountPath": "/etc/database"}],
}

# Values, and what the refusal must say.
REFUSED: list[tuple[Values, str]] = [
    ({"image": {"tag": "1"}}, "image.repository is required"),
    ({"image": {"repository": "r"}}, "image.tag is required"),
    ({"existingSecret": ""}, "existingSecret is required"),
    ({"replicas": 3}, "replicas"),
    ({"secretSettings": {"database_url": None}}, "database_url"),
    ({"secretSettings": {"delivery.proxy": {"value": "hunter2"}}}, "delivery.proxy"),
    ({"secretSettings": {"delivery.timeout": {"key": "k"}}}, "cannot hold delivery.timeout"),
    ({"config": {"database_url": "postgres://db/pushcart"}}, "config.database_url is also in secretSettings"),
    ({"config": {"admin": {"password": "hunter2"}}}, "config.admin.password is also in secretSettings"),
    ({"config": {"encryption_keys": ["hunter2"]}}, "config.encryption_keys is also in secretSettings"),
    (EVERYTHING | {"config": {"sources": [{"url": "amqp://b"}]}}, "config.sources.0.url is also in secretSettings"),
    ({"config": {"sources": [{"url": "amqp://u:hunter2@b"}]}}, "holds a password"),
    ({"config": {"sources": [{"url": "postgres://b?password=hunter2"}]}}, "holds a password"),
    ({"config": {"sources": [{"options": {"ssl.key.password": "hunter2"}}]}}, "holds a password"),
    ({"config": {"tls": {"cert_file": "/c"}}}, "give tls.existingSecret"),
    ({"config": {"listen": "127.0.0.1:8081"}}, "listen"),
    ({"config": {"delivery": {"timeout": "1.5 min"}}}, "timeout"),
    ({"config": {"delivery": {"timeout": "5m1ms"}}}, "config.delivery.timeout is above 5m"),
    ({"shutdown": {"longestEndpointTimeout": 60}}, "longestEndpointTimeout"),
    ({"extraEnv": [{"name": "PUSHCART_ADMIN__PASSWORD", "value": "hunter2"}]}, "extraEnv cannot hold"),
    ({"podDisruptionBudget": {"maxUnavailable": 0}}, "maxUnavailable"),
    ({"podDisruptionBudget": {"maxUnavailable": "0%"}}, "maxUnavailable"),
    ({"ingress": {"enabled": True}}, "ingress.host is required"),
    ({"tls": {"existingSecret": "c"}, "serviceMonitor": {"enabled": True}}, "serviceMonitor.tlsConfig is required"),
]


def helm(arguments: list[str], values: Values) -> subprocess.CompletedProcess[str]:
    command = ["helm", *arguments, str(CHART), "--kube-version", KUBERNETES_VERSIONS[0], "--values", "-"]
    return subprocess.run(command, input=json.dumps(REQUIRED | values), capture_output=True, text=True, timeout=60)


class Release:
    def __init__(self, values: Values):
        result = helm(["template", "test"], values)
        assert result.returncode == 0, result.stderr
        self.objects = {found["kind"]: found for found in yaml.safe_load_all(result.stdout) if found}
        self.template = self.objects["Deployment"]["spec"]["template"]
        self.pod = self.template["spec"]
        [self.container] = self.pod["containers"]
        self.env = {variable["name"]: variable["value"] for variable in self.container["env"]}
        self.config = tomli.loads(self.objects["ConfigMap"]["data"]["pushcart.toml"])

    def probe(self, name: str) -> Values:
        return self.container[f"{name}Probe"]

    def volume_at(self, path: str) -> Values:
        [mount] = [it for it in self.container["volumeMounts"] if Path(it["mountPath"]) == Path(path).parent]
        assert "subPath" not in mount, "a changed Secret would not reach the pod"
        [volume] = [it for it in self.pod["volumes"] if it["name"] == mount["name"]]
        return volume

    def secret_at(self, path: str) -> tuple[str, str]:
        secrets = [source["secret"] for source in self.volume_at(path)["projected"]["sources"]]
        files = {item["path"]: (secret["name"], item["key"]) for secret in secrets for item in secret["items"]}
        return files[Path(path).name]


class Chart(unittest.TestCase):
    plain: Release
    full: Release

    @classmethod
    def setUpClass(cls) -> None:
        cls.plain, cls.full = Release({}), Release(EVERYTHING)

    def test_lint_passes(self):
        for values in [{}, EVERYTHING]:
            result = helm(["lint", "--strict"], values)
            self.assertEqual(result.returncode, 0, result.stdout + result.stderr)

    def test_objects_fit_the_schemas_of_kubernetes(self):
        always = {"ConfigMap", "Deployment", "PodDisruptionBudget", "Service"}
        self.assertEqual(set(self.plain.objects), always)
        self.assertEqual(set(self.full.objects), always | {"Ingress", "Secret", "ServiceMonitor"})
        for kind, found in [*self.plain.objects.items(), *self.full.objects.items()]:
            # Its schema is the Prometheus Operator's.
            if kind != "ServiceMonitor":
                for version in KUBERNETES_VERSIONS:
                    kubernetes_validate.validate(found, version, strict=True)

    def test_the_grace_period_covers_the_pause_the_longest_timeout_and_recording(self):
        self.assertEqual(self.plain.pod["terminationGracePeriodSeconds"], 45)
        for pause, default, own, grace in [
            (0, "500ms", "", 21),
            (10, "1m30s", "", 120),
            (10, "2m", "010s", 150),
            (7, "9s", "5m", 327),
        ]:
            shutdown = {"pauseSeconds": pause, "longestEndpointTimeout": own}
            release = Release({"config": {"delivery": {"timeout": default}}, "shutdown": shutdown})
            self.assertEqual(release.pod["terminationGracePeriodSeconds"], grace)
            self.assertEqual(release.container["lifecycle"]["preStop"]["exec"]["command"], ["sleep", str(pause)])

    def test_neither_a_database_outage_nor_a_migration_restarts_a_pod(self):
        paths = [self.plain.probe(name)["httpGet"]["path"] for name in ["startup", "liveness", "readiness"]]
        self.assertEqual(paths, ["/healthz", "/healthz", "/readyz"])
        startup = self.plain.probe("startup")
        self.assertEqual(startup["periodSeconds"] * startup["failureThreshold"], 7200)

    def test_the_budget_lets_a_single_replica_go(self):
        release = Release({"replicaCount": 1})
        budget = release.objects["PodDisruptionBudget"]["spec"]
        self.assertEqual(budget.pop("selector"), release.objects["Deployment"]["spec"]["selector"])
        self.assertEqual(budget, {"maxUnavailable": 1, "unhealthyPodEvictionPolicy": "AlwaysAllow"})

    def test_secrets_come_as_files_only(self):
        files = {name: self.full.secret_at(path) for name, path in self.full.env.items() if name.endswith("_FILE")}
        expected = {
            "PUSHCART_DATABASE_URL_FILE": ("main", "database-url"),
            "PUSHCART_ADMIN__PASSWORD_FILE": ("main", "admin-password"),
            "PUSHCART_ENCRYPTION_KEYS_FILE": ("main", "encryption-keys"),
            "PUSHCART_SOURCES__0__URL_FILE": ("broker", "uri"),
        }
        self.assertEqual(files, expected)
        others = {name for name in self.plain.env if name not in files}
        self.assertEqual(others, {"PUSHCART_CONFIG", "PUSHCART_LISTEN", "PUSHCART_LOG__FORMAT"})
        self.assertEqual(set(self.plain.config), {"listen", "delivery", "log"})

    def test_settings_reach_the_server_unchanged(self):
        given = EVERYTHING["config"]
        expected = given | {"delivery": given["delivery"] | {"timeout": "15s"}, "tls": self.full.config["tls"]}
        # As JSON, because Python finds 500 and 500.0 equal.
        self.assertEqual(json.dumps(self.full.config, sort_keys=True), json.dumps(expected, sort_keys=True))
        volume = self.full.volume_at(self.full.env["PUSHCART_CONFIG"])
        self.assertEqual(volume["configMap"]["name"], self.full.objects["ConfigMap"]["metadata"]["name"])
        self.assertEqual(self.full.env["PUSHCART_LISTEN"], "[::]:8443")
        self.assertEqual(self.full.env["PUSHCART_LOG__FORMAT"], "text")
        self.assertEqual(self.full.env["PUSHCART_ADMIN__USERNAME"], "operator")

    def test_a_changed_setting_replaces_the_pods(self):
        self.assertNotEqual(Release({"config": {"retention": "7d"}}).template, self.plain.template)
        self.assertEqual(Release({"replicaCount": 5}).template, self.plain.template)

    def test_tls_moves_every_client_to_https(self):
        for path in self.full.config["tls"].values():
            self.assertEqual(self.full.volume_at(path)["secret"]["secretName"], "certificate")
        for release, scheme, port in [(self.plain, "http", 8081), (self.full, "https", 8443)]:
            self.assertEqual(release.container["ports"], [{"name": scheme, "containerPort": port}])
            [served] = release.objects["Service"]["spec"]["ports"]
            self.assertEqual([served["name"], served["targetPort"]], [scheme, scheme])
            for name in ["startup", "liveness", "readiness"]:
                request = release.probe(name)["httpGet"]
                self.assertEqual([request["port"], request["scheme"]], [scheme, scheme.upper()])
        [route] = self.full.objects["Ingress"]["spec"]["rules"][0]["http"]["paths"]
        [scrape] = self.full.objects["ServiceMonitor"]["spec"]["endpoints"]
        self.assertEqual({route["backend"]["service"]["port"]["name"], scrape["port"], scrape["scheme"]}, {"https"})

    def test_prometheus_signs_in_as_the_admin(self):
        monitor, secret = self.full.objects["ServiceMonitor"], self.full.objects["Secret"]
        self.assertEqual(monitor["metadata"]["labels"]["release"], "prometheus")
        auth = monitor["spec"]["endpoints"][0]["basicAuth"]
        self.assertEqual(auth["password"], {"name": "main", "key": "admin-password"})
        self.assertEqual(auth["username"]["name"], secret["metadata"]["name"])
        self.assertEqual(base64.b64decode(secret["data"][auth["username"]["key"]]), b"operator")

        hidden = Release({"serviceMonitor": {"enabled": True}, "secretSettings": {"admin.username": {"key": "user"}}})
        auth = hidden.objects["ServiceMonitor"]["spec"]["endpoints"][0]["basicAuth"]
        self.assertEqual(auth["username"], {"name": "main", "key": "user"})
        self.assertNotIn("Secret", hidden.objects)

    def test_prometheus_needs_no_password_with_a_key(self):
        objects = Release({"serviceMonitor": {"enabled": True, "keySecret": "scrape"}}).objects
        [scrape] = objects["ServiceMonitor"]["spec"]["endpoints"]
        self.assertEqual(scrape["authorization"], {"credentials": {"name": "scrape", "key": "token"}})
        self.assertNotIn("basicAuth", scrape)
        self.assertNotIn("Secret", objects)

    def test_the_pod_has_no_privileges(self):
        self.assertTrue(self.plain.pod["securityContext"]["runAsNonRoot"])
        self.assertTrue(self.plain.container["securityContext"]["readOnlyRootFilesystem"])
        self.assertFalse(self.plain.pod["automountServiceAccountToken"] or self.plain.pod["enableServiceLinks"])

    def test_bad_values_are_refused_with_their_cause(self):
        for values, cause in REFUSED:
            with self.subTest(values=values):
                result = helm(["template", "test"], values)
                self.assertNotEqual(result.returncode, 0)
                self.assertIn(cause, result.stderr)
                self.assertNotIn("hunter2", result.stderr)


if __name__ == "__main__":
    unittest.main()
