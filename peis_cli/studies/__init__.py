"""Studies: from a config file to stored estimates, and from those to variances and efficiencies.

`config_file`, `yaml_tree` and `settings` read any config. `config` makes a `Study` of one, `work`
computes it, `store` keeps the estimates, and `summary` reduces them.
"""
