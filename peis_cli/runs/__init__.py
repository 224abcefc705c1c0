"""Long computations that survive a crash, and never do the same work twice.

Every random stream has a name, so each row of a result can be computed alone, in any order and
on any worker. A job therefore only has to name its rows. The runner computes those that the folder
lacks, and only the parent process stores them. Resuming, extending and sharding are then all one
thing: running the same job again.

    runner                   `Workspace.open` claims a folder, and `Runner.complete` fills it
    ledger, journal, files   rows by their keys; a CSV that only grows; files written whole
    settings, comparison     what a job was asked, and whether a stored run was asked the same
    folder, record, locks    `run.json`, and who may write beside it
    pool, cluster, parcel    the workers, here or on Dask, and a task as it travels to one
"""
