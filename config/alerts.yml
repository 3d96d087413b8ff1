# Example Prometheus alert rules. They assume one Pushcart installation, scraped as the job "pushcart".
# Every node reports the same figures for the queue, so those are combined with max, not sum.
groups:
  - name: pushcart
    rules:
      - alert: PushcartAbsent
        expr: absent(up{job="pushcart"} == 1)
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: No Pushcart node answers, so nothing is accepted or delivered.

      - alert: PushcartNotReady
        expr: pushcart_ready == 0 or pushcart_database_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot accept or deliver events. Its /readyz and its log name the cause."

      - alert: PushcartShardUnavailable
        expr: min by (shard) (pushcart_shard_up) == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The tenants of shard {{ $labels.shard }} cannot publish, and their deliveries wait. /readyz names the cause."

      - alert: PushcartStalled
        expr: max(pushcart_oldest_due_age_seconds) > 120 and sum(rate(pushcart_attempts_total{result!="local"}[2m])) == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: Deliveries to healthy endpoints are overdue, and no node makes attempts.

      - alert: PushcartFallingBehind
        expr: max(pushcart_oldest_due_age_seconds) > 900
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: A delivery is over 15 minutes late. An endpoint's rateLimit, maxInFlight or speed is below its traffic.

      - alert: PushcartBacklogGrowing
        expr: >-
          sum(max by (state) (pushcart_backlog{state!="pull"})) > 100000
          and sum(max by (state) (delta(pushcart_backlog{state!="pull"}[30m]))) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: Over 100,000 deliveries are pending, and the number grows. GET /v1/stats shows whose they are.

      - alert: PushcartDeliveriesFailing
        expr: |
          sum(rate(pushcart_deliveries_finished_total{outcome="failed"}[15m]))
            / sum(rate(pushcart_deliveries_finished_total[15m])) > 0.05
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Over 5% of deliveries end as failed. They can be recovered until retention removes them.

      - alert: PushcartEndpointsFailing
        expr: max(pushcart_endpoints_failing) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Endpoints that fail every attempt: {{ $value }}. Each shows its health as failing or down."

      - alert: PushcartIntakeSlow
        expr: histogram_quantile(0.99, sum by (le) (rate(pushcart_intake_commit_seconds_bucket[5m]))) > 0.5
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: The database takes over half a second to commit events.

      - alert: PushcartOutOfResources
        expr: rate(pushcart_attempts_total{result="local"}[5m]) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is short of file descriptors or ports, and puts attempts off."

      - alert: PushcartTaskFailing
        expr: increase(pushcart_task_restarts_total[15m]) > 5
        labels: { severity: warning }
        annotations:
          summary: "The task {{ $labels.task }} on {{ $labels.instance }} keeps failing. The log names the cause."

      - alert: PushcartSourceDown
        expr: max by (source) (pushcart_source_up) == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "The source {{ $labels.source }} is not being read. GET /v1/sources names the cause."

      - alert: PushcartSourceLagging
        expr: max by (source) (pushcart_source_lag) > 100000
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Over 100,000 messages wait at the source {{ $labels.source }}."

      # increase() does not see what a new node counted before its first scrape, so a new series counts whole.
      - alert: PushcartSourceRejects
        expr: |
          sum by (source) (
            (pushcart_source_rejected_total unless last_over_time(pushcart_source_rejected_total[1h] offset 15m))
              or increase(pushcart_source_rejected_total[15m])
          ) > 0
        labels: { severity: warning }
        annotations:
          summary: "The source {{ $labels.source }} has new rejects, which are not delivered until they are replayed."

      - alert: PushcartEmailStalled
        expr: max(pushcart_email_oldest_due_age_seconds) > 900
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: An alert by email is over 15 minutes late. The log names the cause, unless no node has smtp.url.

      - alert: PushcartEmailRefused
        expr: sum(increase(pushcart_emails_total{result="refused"}[15m])) > 0
        labels: { severity: warning }
        annotations:
          summary: The SMTP server has refused an address in a tenant's alertEmails for good. The log names both.
