"""What every long computation needs: a pool of workers, and a folder that survives a crash.

`folder.open_run` claims a folder and keeps its `run.json`. Work goes out through `pool.Pool`, and
only the parent writes: to a `journal.Journal` as results arrive, and by `files.write_file` at the
end.
"""
