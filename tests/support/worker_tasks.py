"""Tasks for the worker process to import."""

import os
import time


def empty_the_workspace(workspace, progress):
    workspace.__init__()


def process_id(workspace, progress):
    return os.getpid()


def polite(workspace, progress):
    while True:
        progress("Working politely", 0.5)
        time.sleep(0.01)


def deaf(workspace, progress):
    progress("Solving", None)
    time.sleep(600)


def crash(workspace, progress):
    progress("Reading damaged.xpt", None)
    os._exit(139)
