groups:
  - name: mysticeti
    rules:
      - alert: MysticetiNodeDown
        expr: up{job="mysticeti"} == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer. Read its log, and start it."

      - alert: MysticetiCommitsStopped
        expr: max by (job) (changes(mysticeti_commit_index[1m])) == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "No node commits. A third of the stake or more is down or cut off."

      - alert: MysticetiNodeNotReady
        expr: mysticeti_ready == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is not caught up and committing. Its /readyz says why."

      - alert: MysticetiNoPeers
        expr: mysticeti_p2p_peers == 0 and on (job) count by (job) (up) > 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has no peers. Check its network and bootstrap addresses."

      - alert: MysticetiEquivocation
        expr: mysticeti_equivocators > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} saw a validator sign two blocks for one round. Its /v1/status names it."

      - alert: MysticetiDataLost
        expr: mysticeti_data_lost == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} lacks blocks that its key signed. It lost its data, or the key runs twice."

      - alert: MysticetiLeaderTimeouts
        expr: rate(mysticeti_leader_timeouts_total[2m]) > 0.2
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} often waits for leaders in vain. Look for a slow validator, or raise consensus.leader_timeout."

      - alert: MysticetiSlowDisk
        expr: histogram_quantile(0.99, rate(mysticeti_write_seconds_bucket[2m])) > 0.25
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} takes over 250 ms for some writes. Check its disk."

      - alert: MysticetiClientsRefused
        expr: sum by (job, instance) (rate(mysticeti_api_errors_total{code="429"}[2m])) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps answering 429. Lower the load, or spread it over more nodes."

      - alert: MysticetiApplicationBehind
        expr: mysticeti_commit_index - mysticeti_applied_index > 10000 and mysticeti_applied_index > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} commits faster than its application applies."
