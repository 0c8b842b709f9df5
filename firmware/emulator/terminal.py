"""Runs a command with a pseudo-terminal, which Node cannot make: its path and its master's descriptor are in
TERMINAL_PATH and TERMINAL_FD."""

import os
import sys
import tty

master, slave = os.openpty()
tty.setraw(slave)
os.environ.update(TERMINAL_PATH=os.ttyname(slave), TERMINAL_FD=str(master))
# With the slave closed, a read of the master shows whether a program has the port open.
os.close(slave)
os.set_blocking(master, False)
os.set_inheritable(master, True)
os.execvp(sys.argv[1], sys.argv[1:])
