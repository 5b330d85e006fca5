"""Work that can be stopped: deadlines, jobs, child processes, executors, and atomic writes."""
