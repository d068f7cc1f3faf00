csv:
  _target_: lightning.pytorch.loggers.CSVLogger  # writes logs/csv/version_N/metrics.csv
  name: csv
