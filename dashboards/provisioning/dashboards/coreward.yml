apiVersion: 1
providers:
  - name: coreward
    type: file
    folder: Coreward # By title, as the alert rule finds it; a folderUid here would make a second folder.
    options:
      path: /etc/grafana/coreward
