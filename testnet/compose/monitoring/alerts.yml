# These hold at any scrape interval up to two minutes. A target is ours if it is in
# the job "mysticeti", or has served our metrics within a day. Each job is one network.
groups:
  - name: mysticeti
    rules:
      - alert: MysticetiNodeDown
        expr: (up{job="mysticeti"} or up and on (job, instance) last_over_time(mysticeti_commit_index[1d])) == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer. Read its log, and start it."

      # Service discovery may drop a dead node, and then it has no "up" at all.
      - alert: MysticetiAllNodesDown
        expr: group by (job) (up{job="mysticeti"} or last_over_time(mysticeti_commit_index[1d])) unless on (job) (up{job="mysticeti"} or up and on (job, instance) last_over_time(mysticeti_commit_index[1d])) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No node of {{ $labels.job }} answers. Read their logs and exit statuses, and start them."

      # idelta compares the last two scrapes, however far apart. The "and" leaves out dead nodes.
      - alert: MysticetiCommitsStopped
        expr: max by (job) (abs(idelta(mysticeti_commit_index[5m])) and mysticeti_commit_index) == 0
        for: 90s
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
        expr: mysticeti_p2p_peers == 0 and (mysticeti_ready == 0 or mysticeti_p2p_peers and on (job) count by (job) (mysticeti_p2p_peers) > 1)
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

      # Here and below, irate stands in where two minutes hold only one scrape.
      - alert: MysticetiLeaderTimeouts
        expr: (rate(mysticeti_leader_timeouts_total[2m]) or irate(mysticeti_leader_timeouts_total[5m])) > 0.2
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} often waits for leaders in vain. Look for a slow validator, or raise consensus.leader_timeout."

      - alert: MysticetiSlowDisk
        expr: histogram_quantile(0.99, rate(mysticeti_write_seconds_bucket[2m]) or irate(mysticeti_write_seconds_bucket[5m])) > 0.25
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} takes over 250 ms for some writes. Check its disk."

      - alert: MysticetiClientsRefused
        expr: sum by (job, instance) (rate(mysticeti_api_errors_total{code="429"}[2m]) or irate(mysticeti_api_errors_total{code="429"}[5m])) > 0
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

      - alert: MysticetiLogLinesLost
        expr: increase(mysticeti_log_lines_lost_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} drops lines of its log. Check what reads it, and that disk."

      - alert: MysticetiWrongClock
        expr: abs(mysticeti_clock_offset_seconds) > 30
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The clock of {{ $labels.instance }} is over 30 s from the validators'. Set it, and run a time service."

      - alert: MysticetiCommitTimeAhead
        expr: max by (job) (mysticeti_commit_time_lead_seconds) > 30
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Commit time is ahead of the validators' clocks, so epochs take longer. Run mysticeti doctor."
