from bciweb import collector

# For pytest, and for the modules here that run as programs.
collector.relax()
