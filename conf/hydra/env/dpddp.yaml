# @package _global_
# Hydra's defaults under `dpddp plan`. Your configs and overrides come after them.
defaults:
- /dpddp_open_groups
- override /hydra/output: dpddp
- override /hydra/launcher: dpddp
- override /hydra/sweeper: dpddp
- _self_

hydra:
  hydra_logging:
    loggers:
      alembic:  # Optuna imports it, and it lists its parts
        level: WARNING
      matplotlib:  # announces its first cache of fonts
        level: WARNING
