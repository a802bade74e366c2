"""A sweep on a real Slurm, which the test starts on loopback in a scratch folder."""

import getpass
import json
import os
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from support import PROGRAM, execute, fmuloop

CASES = 60
SWEEP = ["sweep", "house-heating-pi", "--metric=meter.cost", "--stop=4 d", "--json"]
SWEEP += ["--vary=pid.gain=100..900", f"--latin={CASES}"]

CONFIGURATION = """\
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthInfo=socket={home}/munge.sock
SlurmUser={user}
SlurmdUser={user}
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=n1 NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=n1 Default=YES State=UP
"""


def wait_for(condition, what):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)


def free_ports():
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        return a.getsockname()[1], b.getsockname()[1]


@pytest.fixture
def cluster():
    """The environment in which Slurm's commands reach this cluster and no other."""
    with ExitStack() as stack:
        # Short, for the sake of the socket's name.
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm")))
        (home / "state").mkdir()
        (home / "spool").mkdir()
        (home / "key").write_bytes(os.urandom(128))
        (home / "key").chmod(0o600)
        text = CONFIGURATION.format(home=home, ports=free_ports(), user=getpass.getuser())
        (home / "slurm.conf").write_text(text)
        environment = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("SLURM", "SBATCH"))
        }
        environment["SLURM_CONF"] = str(home / "slurm.conf")
        environment["PATH"] += ":/usr/sbin"

        def start(*command):
            daemon = subprocess.Popen(command, env=environment, cwd=home)
            stack.callback(daemon.wait)
            stack.callback(daemon.terminate)

        files = {"key-file": "key", "socket": "munge.sock", "pid-file": "pid", "seed-file": "seed"}
        start("munged", "-F", "-f", *(f"--{flag}={home / name}" for flag, name in files.items()))
        wait_for((home / "munge.sock").exists, "munged")
        start("slurmctld", "-D")
        start("slurmd", "-D", "-N", "n1")
        wait_for(lambda: "idle\n" in execute("sinfo", "-h", "-o%T", env=environment), "the node")
        yield environment


def test_a_cancelled_task_resumes_to_the_table_of_a_local_run(cluster, tmp_path):
    shared = tmp_path / "it's 100% shared"
    command = [*SWEEP, "-o", shared, "--slurm", "--tasks=2"]

    def finished(task):
        journal = shared / "journal" / f"{task}.done"
        return journal.read_text().count("]]") if journal.exists() else 0

    options = {"env": cluster, "cwd": tmp_path}
    with subprocess.Popen([PROGRAM, *command], stderr=subprocess.PIPE, text=True, **options) as run:
        try:
            wait_for(lambda: finished(1) > 0, "a finished case")
            job = next(shared.glob("journal/slurm-*-1.log")).name.split("-")[1]
            assert (shared / "journal/slurm-job").read_text() == f"{job}\n"
            execute("scancel", f"{job}_1", env=cluster)
            assert "have not run" in run.communicate(timeout=120)[1]
        finally:
            run.kill()
    assert run.returncode == 1 and not (shared / "results.csv").exists()
    left = CASES - finished(0) - finished(1)
    assert 0 < left < CASES / 2

    assert json.loads(fmuloop(*command, timeout=120, **options))["ran"] == left
    assert finished(0) + finished(1) == CASES
    assert json.loads(fmuloop(*SWEEP, "-o", tmp_path / "local"))["ok"] == CASES
    assert (shared / "results.csv").read_text() == (tmp_path / "local/results.csv").read_text()
