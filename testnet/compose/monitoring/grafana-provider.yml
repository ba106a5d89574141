apiVersion: 1
providers:
  - name: mysticeti
    type: file
    options: {path: /etc/grafana/dashboards}
