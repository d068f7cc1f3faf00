"""The Hydra configs, which ship as `rnnmem.conf`."""
