# For the Compose stack. Elsewhere, change the URL and the login, and keep the uid.
apiVersion: 1
datasources:
  - name: Coreward
    uid: coreward-influxdb
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    basicAuth: true
    basicAuthUser: grafana
    jsonData:
      version: InfluxQL
      dbName: coreward
      httpMode: POST
    secureJsonData:
      basicAuthPassword: $__file{/run/secrets/influx-grafana}
