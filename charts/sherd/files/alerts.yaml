# docs/monitoring.md says what to do about each.
groups:
  - name: sherd
    rules:
      - alert: SherdBlocksUnreadable
        expr: max by (namespace, pool) (sherd_blocks_unreadable) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: 'Some blocks of {{ $labels.namespace }}/{{ $labels.pool }} have too few fragments online.'
      - alert: SherdWritesRefused
        expr: max by (namespace, pool) (sherd_writes_accepted) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.namespace }}/{{ $labels.pool }} refuses writes.'
      - alert: SherdCatalogDown
        expr: max by (namespace, pool) (sherd_catalog_up) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: 'No gateway of {{ $labels.namespace }}/{{ $labels.pool }} reaches the catalog.'
      - alert: SherdCatalogCannotCommit
        expr: max by (namespace, pool) (sherd_catalog_writable) == 0 and max by (namespace, pool) (sherd_catalog_up) == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: 'The catalog of {{ $labels.namespace }}/{{ $labels.pool }} answers reads, but cannot commit.'
      - alert: SherdRequestsFailing
        expr: sum by (namespace, pool) (rate(sherd_requests_total{status=~"5.."}[5m])) / sum by (namespace, pool) (rate(sherd_requests_total[5m])) > 0.05
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: 'More than 5% of the requests to {{ $labels.namespace }}/{{ $labels.pool }} fail.'
      - alert: SherdNotReady
        expr: max by (pool_namespace, pool) (sherd_pool_condition{type="Ready"}) == 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.pool_namespace }}/{{ $labels.pool }} is not Ready.'
      - alert: SherdChangeStuck
        expr: max by (pool_namespace, pool) (sherd_pool_condition{type="UpToDate"}) == 0
        for: 12h
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.pool_namespace }}/{{ $labels.pool }} has not reached its spec in 12 hours.'
      - alert: SherdCannotLoseADomain
        expr: min by (namespace, pool) (sherd_stored_tolerance) < 1
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.namespace }}/{{ $labels.pool }} would not survive the loss of a failure domain.'
      - alert: SherdCatalogMemberAway
        expr: min by (namespace, pool) (sherd_catalog_members_live - sherd_catalog_members) < 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: 'A member of the etcd of {{ $labels.namespace }}/{{ $labels.pool }} does not answer.'
      - alert: SherdStoreFilling
        expr: sherd_store_free_bytes / sherd_store_capacity_bytes < 0.1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: 'The store of {{ $labels.namespace }}/{{ $labels.pod }} has less than a tenth left.'
      - alert: SherdCatalogFilling
        expr: max by (namespace, pool) (sherd_catalog_used_bytes / sherd_catalog_quota_bytes) > 0.7
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: 'The etcd of {{ $labels.namespace }}/{{ $labels.pool }} has used 70% of its quota.'
      - alert: SherdUpkeepFailing
        expr: max by (namespace, pool, task) (sherd_upkeep_failing) == 1
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: 'The job {{ $labels.task }} of {{ $labels.namespace }}/{{ $labels.pool }} keeps failing.'
      - alert: SherdCertificateExpiring
        expr: sherd_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: 'A certificate of {{ $labels.namespace }}/{{ $labels.pod }} expires within 14 days.'
      - alert: SherdSidecarAway
        expr: sherd_sidecar_connected == 0
        for: 30m
        labels: { severity: info }
        annotations:
          summary: '{{ $labels.namespace }}/{{ $labels.pod }} codes without its sidecar.'
      - alert: SherdOperatorAway
        expr: absent(sherd_operator_leader == 1)
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: 'No Sherd operator leads.'
