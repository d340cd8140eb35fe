"""Every child process is started, watched and ended here.

`child` is one process, and `pool` gives tasks to several, under the time limit. The others are the
uses of a pool: `apart` for calls that may crash or never end, and `spread` for parts of one case.
"""
