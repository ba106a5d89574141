# For "promtool test rules". Each alert is silent at first, and then fires for
# node0 but not for node1, which is well.
rule_files: [alerts.yml]
evaluation_interval: 15s

tests:
  - interval: 15s
    input_series:
      - {series: 'up{job="mysticeti", instance="node0"}', values: 1x8 0x40}
      - {series: 'up{job="mysticeti", instance="node1"}', values: 1x20 0 1x30}
    alert_rule_test:
      - {alertname: MysticetiNodeDown, eval_time: 2m30s}
      - alertname: MysticetiNodeDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, job: mysticeti, instance: node0}
            exp_annotations:
              summary: "node0 does not answer. Read its log, and start it."

  - interval: 15s
    input_series:
      - {series: 'mysticeti_commit_index{job="mysticeti", instance="node0"}', values: 5x50}
      - {series: 'mysticeti_commit_index{job="mysticeti", instance="node1"}', values: 0+10x20 200x30}
    alert_rule_test:
      - {alertname: MysticetiCommitsStopped, eval_time: 5m}
      - alertname: MysticetiCommitsStopped
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical, job: mysticeti}
            exp_annotations:
              summary: "No node commits. A third of the stake or more is down or cut off."

  - interval: 15s
    input_series:
      - {series: 'mysticeti_ready{job="mysticeti", instance="node0"}', values: 0x50}
      - {series: 'mysticeti_ready{job="mysticeti", instance="node1"}', values: 0x16 1x34}
    alert_rule_test:
      - {alertname: MysticetiNodeNotReady, eval_time: 4m}
      - alertname: MysticetiNodeNotReady
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, job: mysticeti, instance: node0}
            exp_annotations:
              summary: "node0 is not caught up and committing. Its /readyz says why."

  - interval: 15s
    input_series:
      - {series: 'mysticeti_p2p_peers{job="mysticeti", instance="node0"}', values: 0x50}
      - {series: 'mysticeti_p2p_peers{job="mysticeti", instance="node1"}', values: 3x50}
      - {series: 'up{job="mysticeti", instance="node0"}', values: 1x50}
      - {series: 'up{job="mysticeti", instance="node1"}', values: 1x50}
      - {series: 'mysticeti_p2p_peers{job="solo", instance="node0"}', values: 0x50}
      - {series: 'up{job="solo", instance="node0"}', values: 1x50}
    alert_rule_test:
      - {alertname: MysticetiNoPeers, eval_time: 30s}
      - alertname: MysticetiNoPeers
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, job: mysticeti, instance: node0}
            exp_annotations:
              summary: "node0 has no peers. Check its network and bootstrap addresses."

  - interval: 15s
    input_series:
      - {series: 'mysticeti_equivocators{job="mysticeti", instance="node0"}', values: 0x8 1x40}
      - {series: 'mysticeti_equivocators{job="mysticeti", instance="node1"}', values: 0x50}
    alert_rule_test:
      - {alertname: MysticetiEquivocation, eval_time: 1m}
      - alertname: MysticetiEquivocation
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, job: mysticeti, instance: node0}
            exp_annotations:
              summary: "node0 saw a validator sign two blocks for one round. Its /v1/status names it."

  - interval: 15s
    input_series:
      - {series: 'mysticeti_data_lost{job="mysticeti", instance="node0"}', values: 0x8 1x40}
      - {series: 'mysticeti_data_lost{job="mysticeti", instance="node1"}', values: 0x50}
    alert_rule_test:
      - {alertname: MysticetiDataLost, eval_time: 1m}
      - alertname: MysticetiDataLost
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, job: mysticeti, instance: node0}
            exp_annotations:
              summary: "node0 lacks blocks that its key signed. It lost its data, or the key runs twice."

  - interval: 15s
    input_series:
      - {series: 'mysticeti_leader_timeouts_total{job="mysticeti", instance="node0"}', values: 0+15x50}
      - {series: 'mysticeti_leader_timeouts_total{job="mysticeti", instance="node1"}', values: 0+1x50}
    alert_rule_test:
      - {alertname: MysticetiLeaderTimeouts, eval_time: 4m}
      - alertname: MysticetiLeaderTimeouts
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, job: mysticeti, instance: node0}
            exp_annotations:
              summary: "node0 often waits for leaders in vain. Look for a slow validator, or raise consensus.leader_timeout."

  - interval: 15s
    input_series:
      - {series: 'mysticeti_write_seconds_bucket{job="mysticeti", instance="node0", le="0.2187"}', values: 0+90x50}
      - {series: 'mysticeti_write_seconds_bucket{job="mysticeti", instance="node1", le="0.2187"}', values: 0+100x50}
      - {series: 'mysticeti_write_seconds_bucket{job="mysticeti", instance="node0", le="0.6561"}', values: 0+100x50}
      - {series: 'mysticeti_write_seconds_bucket{job="mysticeti", instance="node1", le="0.6561"}', values: 0+100x50}
      - {series: 'mysticeti_write_seconds_bucket{job="mysticeti", instance="node0", le="+Inf"}', values: 0+100x50}
      - {series: 'mysticeti_write_seconds_bucket{job="mysticeti", instance="node1", le="+Inf"}', values: 0+100x50}
    alert_rule_test:
      - {alertname: MysticetiSlowDisk, eval_time: 4m}
      - alertname: MysticetiSlowDisk
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, job: mysticeti, instance: node0}
            exp_annotations:
              summary: "node0 takes over 250 ms for some writes. Check its disk."

  - interval: 15s
    input_series:
      - {series: 'mysticeti_api_errors_total{job="mysticeti", instance="node0", code="429"}', values: 0+5x50}
      - {series: 'mysticeti_api_errors_total{job="mysticeti", instance="node1", code="429"}', values: 7x50}
      - {series: 'mysticeti_api_errors_total{job="mysticeti", instance="node0", code="404"}', values: 0x50}
      - {series: 'mysticeti_api_errors_total{job="mysticeti", instance="node1", code="404"}', values: 0+5x50}
    alert_rule_test:
      - {alertname: MysticetiClientsRefused, eval_time: 4m}
      - alertname: MysticetiClientsRefused
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, job: mysticeti, instance: node0}
            exp_annotations:
              summary: "node0 keeps answering 429. Lower the load, or spread it over more nodes."

  - interval: 15s
    input_series:
      - {series: 'mysticeti_commit_index{job="mysticeti", instance="node0"}', values: 20000+100x50}
      - {series: 'mysticeti_commit_index{job="mysticeti", instance="node1"}', values: 20000+100x50}
      - {series: 'mysticeti_applied_index{job="mysticeti", instance="node0"}', values: 1+10x50}
      - {series: 'mysticeti_applied_index{job="mysticeti", instance="node1"}', values: 19990+100x50}
    alert_rule_test:
      - {alertname: MysticetiApplicationBehind, eval_time: 4m}
      - alertname: MysticetiApplicationBehind
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, job: mysticeti, instance: node0}
            exp_annotations:
              summary: "node0 commits faster than its application applies."
