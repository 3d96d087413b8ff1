# For `promtool test rules`. Each case names all the alerts that fire in it, so it also shows that no other does.
rule_files: [../../config/alerts.yml]
evaluation_interval: 1m
tests:
  - name: a healthy installation, whose rejects are old
    interval: 1m
    input_series:
      - &up { series: 'up{job="pushcart",instance="a"}', values: 1x60 }
      - { series: 'pushcart_ready{instance="a"}', values: 1x60 }
      - { series: 'pushcart_database_up{instance="a"}', values: 1x60 }
      - { series: 'pushcart_endpoints_failing{instance="a"}', values: 0x60 }
      - { series: 'pushcart_source_up{instance="a",source="bus"}', values: 1x60 }
      - { series: 'pushcart_source_lag{instance="a",source="bus"}', values: 500x60 }
      # With scrapes that were missed for ten minutes.
      - { series: 'pushcart_source_rejected_total{instance="a",source="bus"}', values: 500x19 _x10 500x30 }
    promql_expr_test:
      - { expr: &firing 'count by (alertname) (ALERTS{alertstate="firing"})', eval_time: 20m, exp_samples: [] }
      - { expr: *firing, eval_time: 42m, exp_samples: [] }

  - name: rejects before a new node's first scrape
    interval: 1m
    input_series:
      - *up
      - { series: 'pushcart_source_rejected_total{instance="a",source="bus"}', values: 0x60 }
      - { series: 'pushcart_source_rejected_total{instance="b",source="bus"}', values: _x20 500x40 }
    promql_expr_test:
      - { expr: *firing, eval_time: 19m, exp_samples: [] }
      - { expr: *firing, eval_time: 21m, exp_samples: &rejects [{ labels: '{alertname="PushcartSourceRejects"}', value: 1 }] }
      - { expr: *firing, eval_time: 40m, exp_samples: [] }

  - name: rejects on a known node, and again right after its restart
    interval: 1m
    input_series:
      - *up
      - { series: 'pushcart_source_rejected_total{instance="a",source="bus"}', values: 0x19 900x24 500x15 }
    promql_expr_test:
      - { expr: *firing, eval_time: 21m, exp_samples: *rejects }
      - { expr: *firing, eval_time: 40m, exp_samples: [] }
      - { expr: *firing, eval_time: 46m, exp_samples: *rejects }

  - name: a source that is read, but two million behind
    interval: 1m
    input_series:
      - *up
      - { series: 'pushcart_source_up{instance="a",source="bus"}', values: 1x60 }
      - { series: 'pushcart_source_lag{instance="a",source="bus"}', values: 2000000x60 }
    promql_expr_test:
      - { expr: *firing, eval_time: 6m, exp_samples: [{ labels: '{alertname="PushcartSourceLagging"}', value: 1 }] }

  - name: a shard that one node cannot use
    interval: 1m
    input_series:
      - *up
      - { series: 'pushcart_shard_up{instance="a",shard="0"}', values: 1x60 }
      - { series: 'pushcart_shard_up{instance="a",shard="1"}', values: 1x60 }
      - { series: 'pushcart_shard_up{instance="b",shard="1"}', values: 1x9 0x50 }
    promql_expr_test:
      - { expr: *firing, eval_time: 9m, exp_samples: [] }
      - { expr: *firing, eval_time: 12m, exp_samples: [{ labels: '{alertname="PushcartShardUnavailable"}', value: 1 }] }

  - name: a node that is not ready, though its database answers
    interval: 1m
    input_series:
      - *up
      - { series: 'pushcart_ready{instance="a"}', values: 1x60 }
      - { series: 'pushcart_ready{instance="b"}', values: 0x60 }
      - { series: 'pushcart_database_up{instance="b"}', values: 1x60 }
    promql_expr_test:
      - { expr: *firing, eval_time: 2m, exp_samples: [{ labels: '{alertname="PushcartNotReady"}', value: 1 }] }

  - name: an endpoint that fails every attempt, and is mended
    interval: 1m
    input_series:
      - *up
      - { series: 'pushcart_endpoints_failing{instance="a"}', values: 1x10 0x50 }
    promql_expr_test:
      - { expr: *firing, eval_time: 6m, exp_samples: [{ labels: '{alertname="PushcartEndpointsFailing"}', value: 1 }] }
      - { expr: *firing, eval_time: 12m, exp_samples: [] }

  - name: email that waits out an outage, after which an address is refused
    interval: 1m
    input_series:
      - *up
      - { series: 'pushcart_email_oldest_due_age_seconds{instance="a"}', values: 0+60x30 0x30 }
      - { series: 'pushcart_emails_total{instance="a",result="refused"}', values: 0x31 1x29 }
    promql_expr_test:
      - { expr: *firing, eval_time: 15m, exp_samples: [] }
      - { expr: *firing, eval_time: 25m, exp_samples: [{ labels: '{alertname="PushcartEmailStalled"}', value: 1 }] }
      - { expr: *firing, eval_time: 35m, exp_samples: [{ labels: '{alertname="PushcartEmailRefused"}', value: 1 }] }
      - { expr: *firing, eval_time: 55m, exp_samples: [] }
